// A pricer of European options that speaks simlab's protocol: a JSON request a line in, a JSON reply a line out.
//
//     c++ -std=c++17 -O2 -o pricer pricer.cpp
//     simlab validate --model table1 --command ./pricer
//
// With k = ln(K/F) and phi the characteristic function of the log-return, a call is (Lewis 2001)
//
//     exp(-r T) (F - sqrt(F K) / pi  int_0^inf Re[exp(-i x k) phi(x - i/2)] / (x^2 + 1/4) dx).

#include <algorithm>
#include <cmath>
#include <complex>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

using Complex = std::complex<double>;

// Just enough JSON for a request. Use a library in your own.
struct Json {
    std::string key, text;
    std::vector<Json> items;

    explicit Json(std::istream& in) {
        const char first = (in >> std::ws).peek();
        if (first == '"') {
            in >> std::quoted(text);
        } else if (first == '{' || first == '[') {
            char mark = in.get();
            while (mark != first + 2) {  // in ASCII, the closing bracket
                std::string name;
                if ((in >> std::ws).peek() != first + 2) {
                    if (first == '{') in >> std::quoted(name) >> mark;
                    items.emplace_back(in).key = name;
                }
                if (!(in >> mark)) throw std::runtime_error("the request is not JSON");
            }
        } else {
            while (std::isalnum(in.peek()) || in.peek() == '.' || in.peek() == '-' || in.peek() == '+') text += in.get();
        }
    }
    const Json* find(const std::string& name) const {
        for (const Json& item : items)
            if (item.key == name) return &item;
        return nullptr;
    }
    const Json& operator[](const std::string& name) const {
        if (!find(name)) throw std::runtime_error("the request has no " + name);
        return *find(name);
    }
    double number() const { return std::stod(text); }
};

struct Factor {
    double kappa = 0, theta = 0, sigma = 0, rho = 0, v0 = 0, damping = 0;

    explicit Factor(const Json& given) {
        if (given.find("damping")) damping = given["damping"].number();
        if (given.find("volatility")) {
            v0 = std::pow(given["volatility"].number(), 2);
            return;
        }
        kappa = given["kappa"].number(), theta = given["theta"].number(), sigma = given["sigma"].number();
        rho = given["rho"].number(), v0 = given["v0"].number();
    }

    // ln phi(u) = D v0 + kappa theta int D. Back from the expiry, D' = a D^2 - b D + c with D(0) = 0. The damping
    // is held fixed on each of some slices of time, where the solution is then Heston's.
    Complex exponent(Complex u, double expiry, double maturity) const {
        const Complex i(0, 1);
        const int slices = 1 + static_cast<int>(200 * std::sqrt(damping * expiry));  // the error is of second order
        const double h = expiry / slices, a = sigma * sigma / 2, half = damping * h;
        const double mean_square = half > 0 ? std::sinh(half) / half : 1;  // of the damping, over its mid-point's
        Complex D = 0, integral = 0;
        for (int n = 0; n < slices; ++n) {
            const double weight = std::exp(-damping * (maturity - expiry + (n + 0.5) * h));
            const Complex b = kappa - i * rho * sigma * weight * u;
            const Complex c = -0.5 * mean_square * weight * weight * u * (u + i);
            const Complex d = std::sqrt(b * b - 4 * a * c);
            if (std::abs(d) * h < 1e-5) {  // the closed form would lose its digits
                const Complex change = (a * D * D - b * D + c) * h;
                integral += (D + change / 2.0) * h, D += change;
                continue;
            }
            const Complex root = 2.0 * c / (b + d), decay = std::exp(-d * h);
            const Complex area = (D - root) * (1.0 - decay) / d, z = a * area;
            integral += root * h + (std::abs(z) < 1e-5 ? area * (1.0 + z / 2.0) : -std::log(1.0 - z) / a);
            D = root + (D - root) * decay / (1.0 - z);
        }
        return D * v0 + kappa * theta * integral;
    }
};

std::vector<double> price(const Json& request) {
    const Json &product = request["product"], &future = product["future"];
    if (product["type"].text != "european") throw std::runtime_error("only European options are priced");
    const double rate = request["rate"].number(), expiry = product["expiry"].number();
    const bool is_spot = !future.find("maturity");
    const double carry = is_spot ? rate - future["dividend"].number() : 0;
    const double forward = future["price"].number() * std::exp(carry * expiry);
    const double maturity = is_spot ? expiry : future["maturity"].number();
    const auto& given = request["model"]["factors"].items;
    const std::vector<Factor> factors(given.begin(), given.end());

    const double step = 0.2;  // the trapezoid rule's error is about exp(-pi / step)
    std::vector<Complex> terms;
    for (double x = step / 2; terms.empty() || std::abs(terms.back()) * x > 1e-7; x += step) {
        if (x > 1e5) throw std::runtime_error("the integral converges too slowly");
        Complex exponent = 0;
        for (const Factor& factor : factors) exponent += factor.exponent({x, -0.5}, expiry, maturity);
        terms.push_back(std::exp(exponent) / (x * x + 0.25));
    }

    std::vector<double> prices;
    for (const Json& item : product["strike"].items) {
        const double strike = item.number(), k = std::log(strike / forward);
        double sum = 0;
        for (size_t n = 0; n < terms.size(); ++n) sum += (std::polar(step, -(n + 0.5) * step * k) * terms[n]).real();
        const double most = product["kind"].text == "call" ? forward : strike;
        prices.push_back(std::exp(-rate * expiry) * std::max(most - std::sqrt(forward * strike) * sum / M_PI, 0.0));
    }
    return prices;
}

int main() {
    std::cout << std::setprecision(17);
    for (std::string line; std::getline(std::cin, line);) {
        try {
            std::istringstream text(line);
            const std::vector<double> prices = price(Json(text));
            std::cout << R"({"prices": [)";
            for (size_t n = 0; n < prices.size(); ++n) std::cout << (n ? ", " : "") << prices[n];
            std::cout << "]}" << std::endl;  // endl flushes: a reply left in a buffer looks like a hang
        } catch (const std::exception& error) {
            std::cout << R"({"error": )" << std::quoted(error.what()) << "}" << std::endl;
        }
    }
}

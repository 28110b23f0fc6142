name: public-pricers
description: >-
  Where engines of QuantLib and PyFENG, at their default settings, are off by over half a tick: 0.005 on an underlying of 100.
  By its method an engine claims to be exact, to converge as it is refined, to sample with noise, or only to approximate.
  A default trades accuracy for speed, so a failure need be no bug. Simulation confirms one case of each.
  The verdict is on the controls: on that case an exact or refined engine is right through the same adapter, so the adapter is not the cause.
study: public-pricers
tick: 0.01
sweep:
  row:
    cases:
      - {engine: AnalyticEuropeanEngine}
      - {engine: IntegralEngine}
      - {engine: FdBlackScholesVanillaEngine European}
      - {engine: Bsm}
      - {engine: BsmFft}
      - {engine: BsmCos}
      - {engine: FdBlackScholesVanillaEngine digital}
      - {engine: BaroneAdesiWhaleyApproximationEngine}
      - {engine: BjerksundStenslandApproximationEngine}
      - {engine: JuQuadraticApproximationEngine}
      - {engine: QdPlusAmericanEngine}
      - {engine: QdFpAmericanEngine}
      - {engine: FdBlackScholesVanillaEngine American}
      - {engine: AnalyticHestonEngine}
      - {engine: ExponentialFittingHestonEngine}
      - {engine: COSHestonEngine}
      - {engine: AnalyticPTDHestonEngine}
      - {engine: AnalyticPDFHestonEngine}
      - {engine: FdHestonVanillaEngine}
      - {engine: HestonFft}
      - {engine: HestonCos}
      - {engine: HestonFinDiff}
      - {engine: HestonMcAndersen2008}
      - {engine: HestonMcChoiKwok2023PoisGe}
      - {engine: HestonUncorrBallRoma1994}
      - {engine: BatesEngine}
      - {engine: AnalyticBarrierEngine down}
      - {engine: AnalyticBarrierEngine up}
      - {engine: FdBlackScholesBarrierEngine down, budget: 2e10}  # its confirmed cases have heavy tails
      - {engine: FdBlackScholesBarrierEngine up, budget: 2e10}
      - {engine: AnalyticDiscreteGeometricAveragePriceAsianEngine}
      - {engine: AnalyticDiscreteGeometricAveragePriceAsianHestonEngine}
      - {engine: TurnbullWakemanAsianEngine}
      - {engine: KirkEngine}
      - {engine: BjerksundStenslandSpreadEngine}
      - {engine: OperatorSplittingSpreadEngine}
      - {engine: DengLiZhouBasketEngine}
      - {engine: PearsonSpreadEngine}
      - {engine: ChoiBasketEngine}
      - {engine: GaussianCopulaSpreadEngine}
      - {engine: Fd2dBlackScholesVanillaEngine}
      - {engine: BsmSpreadKirk}
      - {engine: BsmSpreadBjerksund2014}
      - {engine: BsmBasketChoi2018}
      - {engine: SabrHagan2002}
      - {engine: Cev}

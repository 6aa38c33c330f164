package dev.latchkey.benchmarks.jmh;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import org.junit.jupiter.api.Test;

class EstimateTest {
  @Test
  void theErrorIsStudentsIntervalAtNinetyFivePercent() {
    Estimate estimate = Estimate.of(List.of(9.0, 10.0, 11.0));
    assertThat(estimate.error()).isCloseTo(4.303 / Math.sqrt(3), within(1e-3));
    assertThat(estimate.text()).isEqualTo("10.0 ± 2.5");
  }

  @Test
  void oneSampleClaimsNoError() {
    assertThat(Estimate.of(List.of(1234.5)).over(new Estimate(1, 0.1)).text()).isEqualTo("1,235×");
  }

  @Test
  void aRatioCarriesBothErrors() {
    assertThat(new Estimate(100, 3).over(new Estimate(20, 0.8)).text())
        .isEqualTo("5.00× (4.76–5.26)");
  }
}

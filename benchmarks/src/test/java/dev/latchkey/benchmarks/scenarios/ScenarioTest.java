package dev.latchkey.benchmarks.scenarios;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.api.Test;

/** Covers the scenarios whose outcome does not depend on timing. */
class ScenarioTest {
  @Test
  void theSameScriptTellsASafeCacheFromAnUnsafeOne() {
    for (Scenario scenario :
        List.of(Scenario.INVALIDATE_ALL_DURING_LOAD, Scenario.PUT_DURING_GET_ALL)) {
      assertThat(scenario.play(Player.caffeine()).text()).startsWith("old value");
      assertThat(scenario.play(Player.latchkey())).isEqualTo(new Outcome("safe", true));
    }
  }

  @Test
  void whatACacheThrowsIsItsOutcome() {
    assertThat(Scenario.NESTED_LOAD.play(Player.caffeine()))
        .isEqualTo(new Outcome("IllegalStateException", false));
  }
}

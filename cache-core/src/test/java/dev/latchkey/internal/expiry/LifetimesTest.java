package dev.latchkey.internal.expiry;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Expiry;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.FullNode;
import dev.latchkey.internal.entry.Memo;
import java.time.Duration;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** From an ordinary time too: near the wrap, adding two times is much like subtracting them. */
@ParameterizedClass
@ValueSource(longs = {1_000_000_000_000L, -1_000_000_000_000L, Long.MAX_VALUE - 50})
class LifetimesTest {
  @Parameter long start;

  private final Settings<String, Object> settings = new Settings<>();
  private final FullNode<String, Object> node = new FullNode<>(0, "key", null);

  private Lifetimes<String, Object> written() {
    Lifetimes<String, Object> lifetimes = new Lifetimes<>(settings);
    lifetimes.assign(node, "value", lifetimes.term("key", "value", null, start), start);
    return lifetimes;
  }

  @Test
  void eachSettingCostsOnlyTheNodeThatItNeeds() {
    assertThat(Lifetimes.isTimed(settings)).isFalse();
    assertThat(new Lifetimes<>(settings).isTimed()).isFalse();
    settings.expireAfterWrite = 100;
    Lifetimes<String, Object> fixed = new Lifetimes<>(settings);
    assertThat(fixed.isTimed()).isTrue();
    assertThat(fixed.needsFullNodes() || fixed.isVariable() || fixed.keepsStaleValues()).isFalse();
    settings.jitter = 0.1;
    assertThat(new Lifetimes<>(settings).needsFullNodes()).isTrue();
  }

  @Test
  void valueIsDueThenStaleThenGoneAtExactlyItsTimes() {
    settings.refreshAfterWrite = 40;
    settings.expireAfterWrite = 100;
    settings.staleIfError = 30;
    Lifetimes<String, Object> lifetimes = written();
    for (long age = 0; age < 200; age++) {
      long now = start + age;
      assertThat(lifetimes.writeAge(node, now)).isEqualTo(age);
      assertThat(lifetimes.isRefreshDue(node, now)).isEqualTo(age >= 40);
      assertThat(lifetimes.valueAt(node, now) != null).isEqualTo(age < 100);
      assertThat(lifetimes.staleValueAt(node, now) != null).isEqualTo(age < 130);
      assertThat(lifetimes.timeToKeep(node, now)).isEqualTo(130 - age);
    }
  }

  @Test
  void withoutExpiryOnlyAMarkerIsMortalAndItLastsUntilItIsForgotten() {
    settings.cacheAbsenceFor = 70;
    Lifetimes<String, Object> lifetimes = written();
    assertThat(lifetimes.isMortal(node)).isFalse();
    node.setValue(Memo.noValue());
    node.memo = new Memo(null, start + 70, 0, start + 70);
    assertThat(lifetimes.isMortal(node)).isTrue();
    assertThat(lifetimes.timeToKeep(node, start + 20)).isEqualTo(50);
  }

  @Test
  void jitterOnlyShortensAndUsesItsWholeShare() {
    settings.expireAfterWrite = 1_000;
    settings.jitter = 0.25;
    Lifetimes<String, Object> lifetimes = written();
    var terms =
        LongStream.generate(() -> lifetimes.term("key", "value", null, start).deadline() - start)
            .limit(2_000)
            .summaryStatistics();
    assertThat(terms.getMin()).isBetween(750L, 775L);
    assertThat(terms.getMax()).isBetween(975L, 1_000L);
  }

  @Test
  void termSuitsOnlyTheValueThatItWasWorkedOutFrom() {
    settings.expiry = Expiry.writing((key, value) -> Duration.ofNanos(value.toString().length()));
    Lifetimes<String, Object> lifetimes = written();
    Term shorter = lifetimes.term("key", "v", node, start);
    assertThat(lifetimes.suits(shorter, node, start)).isTrue();
    assertThat(lifetimes.assign(node, "v", shorter, start)).as("closer").isTrue();
    assertThat(lifetimes.suits(shorter, node, start)).isFalse();
    Term longer = lifetimes.term("key", "longer", node, start);
    assertThat(lifetimes.assign(node, "longer", longer, start)).as("closer").isFalse();
    assertThat(lifetimes.deadlineAfterRead(node, "longer", start + 6, start + 2))
        .isEqualTo(start + 6);
  }
}

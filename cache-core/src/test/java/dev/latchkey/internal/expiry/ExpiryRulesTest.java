package dev.latchkey.internal.expiry;

import static dev.latchkey.internal.expiry.DeadlineIndex.NEVER;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.TimedNode;
import dev.latchkey.internal.store.Components;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** From an ordinary time too: near the wrap, adding two times is much like subtracting them. */
@ParameterizedClass
@ValueSource(longs = {1_000_000_000_000L, -1_000_000_000_000L, Long.MAX_VALUE - 50})
class ExpiryRulesTest {
  @Parameter long start;

  private final Settings<String, Object> settings = new Settings<>();
  private TimedNode<String, Object> node;

  private ExpiryRules<String, Object> written() {
    Components<String, Object> components = Components.of(settings);
    node = (TimedNode<String, Object>) components.entries().create(0, "key", "value", null, start);
    return components.lifetimes();
  }

  @Test
  void eachSettingCostsOnlyTheNodeThatItNeeds() {

    assertThat(new ExpiryRules<>(settings).isTimed()).isFalse();
    settings.expireAfterWrite = 100;
    settings.refreshAfterWrite = 10;
    ExpiryRules<String, Object> fixed = new ExpiryRules<>(settings);
    assertThat(fixed.isTimed()).isTrue();
    assertThat(fixed.needsFullNodes() || fixed.isVariable() || fixed.keepsStaleValues()).isFalse();
    settings.jitter = 0.1;
    assertThat(new ExpiryRules<>(settings).needsFullNodes()).isTrue();
  }

  @Test
  void valueIsDueThenStaleThenGoneAtExactlyItsTimes() {
    settings.refreshAfterWrite = 40;
    settings.expireAfterWrite = 100;
    settings.staleIfError = 30;
    ExpiryRules<String, Object> lifetimes = written();
    for (long age = 0; age < 200; age++) {
      long now = start + age;
      assertThat(lifetimes.ageSinceWrite(node, now)).isEqualTo(age);
      assertThat(lifetimes.freshValueAt(node, now) != null).isEqualTo(age < 40);
      assertThat(lifetimes.isRefreshDue(node, now)).isEqualTo(age >= 40);
      assertThat(lifetimes.valueAt(node, now) != null).isEqualTo(age < 100);
      assertThat(lifetimes.staleValueAt(node, now) != null).isEqualTo(age < 130);
      assertThat(DeadlineIndex.isDue(lifetimes.dueAt(node, now), now)).isEqualTo(age >= 130);
    }
  }

  @Test
  void withoutExpiryOnlyAnAbsenceIsEverDue() {
    settings.cacheAbsenceFor = 70;
    ExpiryRules<String, Object> lifetimes = written();
    assertThat(lifetimes.dueAt(node, start)).isEqualTo(NEVER);
    node.setValue(TimedNode.ABSENT, start + 70);
    assertThat(lifetimes.dueAt(node, start + 20)).isEqualTo(start + 70);
  }

  @Test
  void jitterOnlyShortensAndUsesItsWholeShare() {
    settings.expireAfterWrite = 1_000;
    settings.jitter = 0.25;
    ExpiryRules<String, Object> lifetimes = written();
    var terms =
        IntStream.range(0, 2_000)
            .mapToLong(hash -> lifetimes.deadline(hash, "key", "value", null, start) - start)
            .summaryStatistics();
    assertThat(terms.getMin()).isBetween(750L, 775L);
    assertThat(terms.getMax()).isBetween(975L, 1_000L);
  }

  @Test
  void readMovesADeadlineExactlyOnAUsersClockAndWithinAToleranceOnOurs() {
    settings.expireAfterAccess = 10_000;
    ExpiryRules<String, Object> tolerant = written();
    long deadline = start + 10_000;
    assertThat(tolerant.freshValueAt(node, start + 100)).isEqualTo("value");
    assertThat(tolerant.deadlineAfterRead(node, "key", "value", deadline, start + 100))
        .isEqualTo(deadline);
    assertThat(tolerant.freshValueAt(node, start + 101)).isNull();
    assertThat(tolerant.deadlineAfterRead(node, "key", "value", deadline, start + 101))
        .isEqualTo(deadline + 101);
    settings.ticker = () -> 0;
    ExpiryRules<String, Object> exact = written();
    assertThat(exact.freshValueAt(node, start + 1)).isNull();
    assertThat(exact.deadlineAfterRead(node, "key", "value", deadline, start + 1))
        .isEqualTo(deadline + 1);
  }
}

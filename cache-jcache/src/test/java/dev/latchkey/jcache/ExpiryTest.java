package dev.latchkey.jcache;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import javax.cache.Cache;
import javax.cache.configuration.Factory;
import javax.cache.expiry.AccessedExpiryPolicy;
import javax.cache.expiry.CreatedExpiryPolicy;
import javax.cache.expiry.Duration;
import javax.cache.expiry.ExpiryPolicy;
import javax.cache.expiry.ModifiedExpiryPolicy;
import javax.cache.expiry.TouchedExpiryPolicy;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExpiryTest extends Fixture {
  private record Rules(
      Duration getExpiryForCreation, Duration getExpiryForUpdate, Duration getExpiryForAccess)
      implements ExpiryPolicy {}

  private void advanceSeconds(long seconds) {
    nanos.addAndGet(SECONDS.toNanos(seconds));
  }

  private Cache<String, String> createWith(ExpiryPolicy policy) {
    var cache = create(strings().setExpiryPolicyFactory(() -> policy));
    cache.registerCacheEntryListener(recorder());
    return cache;
  }

  @ParameterizedTest
  @CsvSource({
    "created, false, false",
    "modified, true, false",
    "accessed, false, true",
    "touched, true, true"
  })
  void standardPolicyRestartsTheLifetimeWhenItShould(String kind, boolean onWrite, boolean onRead) {
    Factory<ExpiryPolicy> policy =
        switch (kind) {
          case "created" -> CreatedExpiryPolicy.factoryOf(Duration.ONE_MINUTE);
          case "modified" -> ModifiedExpiryPolicy.factoryOf(Duration.ONE_MINUTE);
          case "accessed" -> AccessedExpiryPolicy.factoryOf(Duration.ONE_MINUTE);
          default -> TouchedExpiryPolicy.factoryOf(Duration.ONE_MINUTE);
        };
    var cache = create(strings().setExpiryPolicyFactory(policy));
    cache.putAll(Map.of("written", "1", "read", "1", "looked at", "1"));
    advanceSeconds(40);

    cache.put("written", "2");
    cache.get("read");
    cache.putIfAbsent("looked at", "2");
    cache.invoke("looked at", (entry, none) -> entry.exists());
    advanceSeconds(40);

    assertThat(cache.containsKey("written")).isEqualTo(onWrite);
    assertThat(cache.containsKey("read")).isEqualTo(onRead);
    assertThat(cache.containsKey("looked at")).isFalse();
    advanceSeconds(40);
    assertThat(cache).isEmpty();
  }

  @Test
  void callThatChangesNothingDoesNotRestartTheLifetimeOfASpec() {
    var cache = create(strings().setSpec("expireAfterWrite=1m"));
    cache.put("key", "value");
    advanceSeconds(40);

    cache.invoke("key", (entry, none) -> entry.getValue());
    cache.replace("key", "other", "new");
    advanceSeconds(40);

    assertThat(cache.get("key")).isNull();
  }

  @Test
  void zeroLifetimeOnCreationStoresAndFiresNothing() {
    var cache = createWith(new Rules(Duration.ZERO, null, null));

    cache.put("key", "value");
    latchkey(cache).cleanUp();

    assertThat(cache.get("key")).isNull();
    assertThat(events).isEmpty();
  }

  @Test
  void zeroLifetimeOnUpdateFiresTheUpdateAndThenTheExpiry() {
    var cache = createWith(new Rules(Duration.ETERNAL, Duration.ZERO, null));
    cache.put("key", "old");

    cache.put("key", "new");
    assertThat(cache.get("key")).isNull();
    latchkey(cache).cleanUp();

    assertThat(events).containsExactly("CREATED key=old", "UPDATED key=new", "EXPIRED key=new");
  }

  @Test
  void policyThatThrowsFailsNoCallAndKeepsNothing() {
    var cache =
        createWith(
            new ExpiryPolicy() {
              @Override
              public Duration getExpiryForCreation() {
                throw new IllegalStateException("broken");
              }

              @Override
              public Duration getExpiryForAccess() {
                return null;
              }

              @Override
              public Duration getExpiryForUpdate() {
                return null;
              }
            });

    cache.put("key", "value");

    assertThat(cache.get("key")).isNull();
  }

  @ParameterizedTest
  @CsvSource({"created,", "custom,", "modified, old!", "spec, old!"})
  void valueThatExpiresDuringItsUpdateLivesOnOnlyIfAnUpdateRenewsIt(String kind, String expected) {
    var cache =
        switch (kind) {
          case "created" -> createWith(new CreatedExpiryPolicy(Duration.ONE_MINUTE));
          case "custom" -> createWith(new Rules(Duration.ONE_MINUTE, null, null));
          case "modified" -> createWith(new ModifiedExpiryPolicy(Duration.ONE_MINUTE));
          default ->
              create(
                  strings()
                      .setSpec("expireAfterWrite=1m")
                      .addCacheEntryListenerConfiguration(recorder()));
        };
    cache.put("key", "old");

    cache.invoke("key", appending(() -> advanceSeconds(61)));

    assertThat(cache.get("key")).isEqualTo(expected);
    assertThat(events)
        .startsWith("CREATED key=old", "EXPIRED key=old", "CREATED key=old!")
        .endsWith(expected == null ? "EXPIRED key=old!" : "CREATED key=old!");
  }

  @Test
  void updateKeepsTheDeadlineHoweverLongItTakes() {
    var cache =
        createWith(
            onUpdate(
                () -> {
                  advanceSeconds(10);
                  return null;
                }));
    cache.put("key", "old");
    long created = nanos.get();

    cache.put("key", "new");

    nanos.set(created + SECONDS.toNanos(59));
    assertThat(cache.get("key")).isEqualTo("new");
    advanceSeconds(2);
    assertThat(cache.get("key")).isNull();
  }

  @Test
  void policyThatThrowsAnErrorDoesNotStopAnUpdate() {
    var cache =
        createWith(
            onUpdate(
                () -> {
                  throw new NoClassDefFoundError();
                }));
    cache.put("key", "old");

    cache.put("key", "new");

    assertThat(cache.get("key")).isEqualTo("new");
  }

  private static ExpiryPolicy onUpdate(Supplier<Duration> answer) {
    return new ExpiryPolicy() {
      @Override
      public Duration getExpiryForCreation() {
        return Duration.ONE_MINUTE;
      }

      @Override
      public Duration getExpiryForAccess() {
        return null;
      }

      @Override
      public Duration getExpiryForUpdate() {
        return answer.get();
      }
    };
  }

  @Test
  void zeroLifetimeOfALoadFiresNothing() {
    var cache =
        create(
            readingThrough(key -> "loaded")
                .setExpiryPolicyFactory(CreatedExpiryPolicy.factoryOf(Duration.ZERO))
                .addCacheEntryListenerConfiguration(recorder()));

    assertThat(cache.get("a")).isEqualTo("loaded");
    assertThat(cache.getAll(Set.of("b"))).containsEntry("b", "loaded");
    assertThat(cache.<String>invoke("c", (entry, none) -> entry.getValue())).isEqualTo("loaded");
    latchkey(cache).cleanUp();

    assertThat(events).isEmpty();
  }
}

package dev.latchkey;

import dev.latchkey.internal.store.Invariants;
import dev.latchkey.testing.Call;
import dev.latchkey.testing.FakeTicker;
import dev.latchkey.testing.HeldLoader;
import dev.latchkey.testing.Removals;
import java.lang.ref.WeakReference;
import java.time.Duration;
import java.util.function.UnaryOperator;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Timeout;

/** What the tests of a cache share. Each must leave it consistent, with no load or lock behind. */
@Timeout(value = 120, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
abstract class CacheTest {
  static final Duration MINUTE = Duration.ofMinutes(1);
  static final Duration HOUR = Duration.ofHours(1);

  final FakeTicker ticker = new FakeTicker();
  final Removals removals = new Removals();
  final HeldLoader loader = new HeldLoader();
  final RuntimeException outage = new IllegalStateException("outage");
  Cache<String, String> cache = builder().build();

  final Latchkey<Object, Object> builder() {
    return Latchkey.newBuilder().ticker(ticker).recordStats();
  }

  final void use(UnaryOperator<Latchkey<Object, Object>> settings) {
    cache = settings.apply(builder()).build();
  }

  /** Also runs background work on the calling thread, and records removals. */
  final void useDirect(UnaryOperator<Latchkey<Object, Object>> settings) {
    cache = settings.apply(builder().executor(Runnable::run).removalListener(removals)).build();
  }

  /** Starts a get of the key, and returns once it is inside {@link #loader}. */
  final Call<String> loading(String key) {
    Call<String> call = Call.start(() -> cache.get(key, loader));
    loader.entered();
    return call;
  }

  /** Starts a get of the key, and returns once it is waiting for somebody else. */
  final Call<String> waiting(String key) {
    return Call.start(() -> cache.get(key, HeldLoader::never)).blocked();
  }

  @SuppressWarnings("TypeParameterUnusedInFormals") // It never returns.
  final <T> T fail(Object key) {
    throw outage;
  }

  static void assertCollected(WeakReference<?> reference) {
    Call.until(
        () -> {
          System.gc();
          return reference.refersTo(null);
        });
  }

  @AfterEach
  final void checkInvariants() {
    // A caller can have its answer while a load that it no longer needs is still ending.
    Call.until(() -> Invariants.isQuiet(cache));
    Invariants.check(cache);
  }
}

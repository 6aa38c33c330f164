package dev.latchkey.redis;

import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.Link;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The watchdog goes on, by way of hooks, while a helper is in the middle of a call on the link. */
class SuspenderTest {
  private static final long INTERVAL = 100;

  @AutoClose private final Warnings warnings = new Warnings();
  private final HookedLink link = new HookedLink();
  private final Suspender suspender = new Suspender(link, INTERVAL);

  private void look(boolean serve, long now) {
    suspender.direct(serve, now, Runnable::run);
  }

  /** Has the next helper change the cache to this state, with these hooks around the effect. */
  private void change(boolean serve, Runnable before, Runnable after) {
    look(!serve, 0);
    link.hooks.addAll(List.of(before, after));
    look(serve, 0);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void stuckCallDoesNotHoldUpTheOpposite(boolean serve) {
    var seen = new ArrayDeque<Boolean>();
    change(
        serve,
        () -> {},
        () -> {
          look(!serve, 0);
          seen.add(link.serves);
        });
    assertThat(seen).containsExactly(!serve);
    assertThat(link.serves).isEqualTo(!serve);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void overtakenCallPutsItselfRight(boolean serve) {
    change(serve, () -> look(!serve, 0), () -> {});
    assertThat(link.serves).isEqualTo(!serve);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void overtakenCallThatIsStuckIsPutRightAtTheNextLook(boolean serve) {
    var seen = new ArrayDeque<Boolean>();
    change(
        serve,
        () -> look(!serve, 0),
        () -> {
          look(!serve, 0);
          seen.add(link.serves);
        });
    assertThat(seen).containsExactly(!serve);
  }

  @Test
  void failedSuspensionIsTriedAgain() {
    change(
        false,
        () -> {
          throw new OutOfMemoryError("simulated");
        },
        () -> {});
    assertThat(link.serves).isTrue();
    look(false, 0);
    assertThat(link.serves).isFalse();
    assertThat(warnings.messages).anyMatch(text -> text.contains("tried again"));
  }

  @Test
  void clearsOnceInEachIntervalAndOnlyWhileSuspended() {
    for (long now = 0; now <= 6 * INTERVAL; now++) {
      look(now > 3 * INTERVAL, now);
    }
    assertThat(link.clears).isEqualTo(3);
  }

  private static final class HookedLink implements Link<Object> {
    /** For the next call: what happens before its effect, and what after. */
    final Queue<Runnable> hooks = new ArrayDeque<>();

    boolean serves = true;
    int clears;

    private void set(boolean serve) {
      Runnable before = hooks.poll();
      Runnable after = hooks.poll();
      if (before != null) {
        before.run();
      }
      serves = serve;
      if (after != null) {
        after.run();
      }
    }

    @Override
    public void suspend() {
      set(false);
    }

    @Override
    public void resume() {
      set(true);
    }

    @Override
    public void invalidateAll() {
      clears++;
    }

    @Override
    public void invalidate(Object key) {}

    @Override
    public void invalidateTag(String tag) {}

    @Override
    public void close() {}
  }
}

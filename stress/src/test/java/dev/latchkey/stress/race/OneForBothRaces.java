package dev.latchkey.stress.race;

import static java.util.concurrent.TimeUnit.SECONDS;
import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.internal.Attachments;
import dev.latchkey.internal.expiry.Alarm;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.Arbiter;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.LL_Result;

/** Races in which one thread does the work for both. */
public final class OneForBothRaces {
  private OneForBothRaces() {}

  /** Two rings of an alarm never run its action at once, and the later one is not lost. */
  @JCStressTest
  @Outcome(id = "true, false", expect = ACCEPTABLE)
  @State
  public static class RingAgainstRing implements Race {
    private final Queue<Runnable> tasks = new ConcurrentLinkedQueue<>();
    private final AtomicInteger running = new AtomicInteger();
    private volatile boolean due;
    private volatile boolean seen;
    private volatile boolean overlapped;
    private final Runnable first;
    private final Alarm alarm =
        new Alarm(
            (executor, task, delay, unit) -> {
              tasks.add(task);
              return new CompletableFuture<>();
            },
            this::act,
            () -> true);

    public RingAgainstRing() {
      alarm.setFor(SECONDS.toNanos(10), 0);
      first = tasks.remove();
    }

    private void act() {
      if (running.getAndIncrement() > 0) {
        overlapped = true;
      }
      seen = due;
      running.decrementAndGet();
    }

    @Actor
    @Override
    public void one(LL_Result r) {
      first.run();
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      due = true;
      alarm.setFor(1, 0);
      tasks.forEach(Runnable::run);
    }

    @Arbiter
    @Override
    public void after(LL_Result r) {
      r.r1 = seen;
      r.r2 = overlapped;
    }
  }

  /** Threads that attach at once get the same attachment. */
  @JCStressTest
  @Outcome(
      id = {"one, one", "two, two"},
      expect = ACCEPTABLE)
  @State
  public static class AttachAgainstAttach implements Race {
    private final Attachments attachments = new Attachments();

    @Actor
    @Override
    public void one(LL_Result r) {
      r.r1 = attachments.keepFirst("one");
    }

    @Actor
    @Override
    public void two(LL_Result r) {
      r.r2 = attachments.keepFirst("two");
    }
  }
}

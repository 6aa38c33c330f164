package dev.latchkey.stress.lock;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;

import dev.latchkey.internal.sync.Latch;
import dev.latchkey.lock.ArrayLock;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Guarded;
import dev.latchkey.lock.KeyedLock;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.MutexCondition;
import dev.latchkey.lock.TasLock;
import dev.latchkey.lock.TtasLock;
import dev.latchkey.lock.Wait;
import java.util.concurrent.CancellationException;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressMeta;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.II_Result;
import org.openjdk.jcstress.infra.results.I_Result;

/**
 * Lost wake-ups, each of which shows as a hang. {@code JcstressTest} runs this class's tests with
 * spinning switched off, so that a release races with the steps of parking.
 */
@Outcome(
    id = {"1, 2", "2, 1"},
    expect = ACCEPTABLE,
    desc = "Both were served.")
public final class WakeUpRaces {
  private WakeUpRaces() {}

  @JCStressTest
  @JCStressMeta(WakeUpRaces.class)
  @State
  public static class SpinLocks {
    private final TasLock tas = new TasLock();
    private final TtasLock ttas = new TtasLock();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = visitAfterTas();
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = visitAfterTas();
    }

    private int visitAfterTas() {
      new Race().linger(tas::acquire);
      return race.linger(ttas::acquire);
    }
  }

  @JCStressTest
  @JCStressMeta(WakeUpRaces.class)
  @State
  public static class Reentrant {
    private final Mutex lock = new Mutex();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.linger(lock::acquire);
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.linger(lock::acquire);
    }
  }

  @JCStressTest
  @JCStressMeta(WakeUpRaces.class)
  @State
  public static class ArrayOverflow {
    private final ArrayLock lock = new ArrayLock(1);
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.linger(lock::acquire);
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.linger(lock::acquire);
    }
  }

  /** A grant that crosses a timeout is neither lost nor taken twice. */
  @JCStressTest
  @JCStressMeta(WakeUpRaces.class)
  @State
  public static class ArrayGivingUp {
    private final ArrayLock lock = new ArrayLock(2);
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.linger(lock::acquire);
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.linger(() -> Race.impatiently(lock::acquire));
    }
  }

  @JCStressTest
  @JCStressMeta(WakeUpRaces.class)
  @State
  public static class Keyed {
    private final KeyedLock<Integer> lock = new KeyedLock<>();
    private final Race race = new Race();

    @Actor
    public void one(II_Result r) {
      r.r1 = race.linger(() -> lock.acquire(1));
    }

    @Actor
    public void two(II_Result r) {
      r.r2 = race.linger(() -> Race.impatiently(wait -> lock.acquire(1, wait)));
    }
  }

  @JCStressTest
  @Outcome(
      id = {"0", "1"},
      expect = ACCEPTABLE,
      desc = "The reader came before or after.")
  @State
  public static class ReaderAndWriter {
    private final Guarded<Race> race = new Guarded<>(new Race());

    @Actor
    public void writer() {
      race.write(Race::visitSlowly);
    }

    @Actor
    public void reader(I_Result r) {
      r.r1 = race.read(Race::lookSlowly);
    }
  }

  @JCStressTest
  @Outcome(id = "1", expect = ACCEPTABLE, desc = "The waiter saw the change.")
  @State
  public static class Signal {
    private final Mutex lock = new Mutex();
    private final MutexCondition changed = lock.newCondition();
    private int value;

    @Actor
    public void waiter(I_Result r) {
      try (Guard guard = lock.acquire()) {
        while (value == 0) {
          changed.await(Wait.forever());
        }
        r.r1 = value;
      }
    }

    @Actor
    public void signaller() {
      try (Guard guard = lock.acquire()) {
        value = 1;
        changed.signal();
      }
    }
  }

  @JCStressTest
  @Outcome(id = "1", expect = ACCEPTABLE, desc = "The waiter saw what preceded the cancellation.")
  @State
  public static class Cancellation {
    private final CancellationToken token = new CancellationToken();
    private int value;

    @Actor
    public void waiter(I_Result r) {
      try {
        new Latch().await(Wait.forever().orUntil(token), () -> "nothing");
      } catch (CancellationException expected) {
        r.r1 = value;
      }
    }

    @Actor
    public void canceller() {
      Race.dawdle();
      value = 1;
      token.cancel();
    }
  }

  @JCStressTest
  @Outcome(id = "1", expect = ACCEPTABLE, desc = "The waiter saw what preceded the opening.")
  @State
  public static class Opening {
    private final Latch latch = new Latch();
    private int value;

    @Actor
    public void waiter(I_Result r) {
      latch.await(Wait.forever(), () -> "the latch");
      r.r1 = value;
    }

    @Actor
    public void opener() {
      Race.dawdle();
      value = 1;
      latch.open();
    }
  }
}

package dev.latchkey.stress.lock;

import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Wait;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.jetbrains.lincheck.datastructures.Operation;

/** The operations of any exclusive lock: visits that wait, and visits that may give up. */
public abstract class LockLincheckBase extends LincheckBase {
  final Race race = new Race();
  private final CancellationToken token = new CancellationToken();

  abstract Guard acquire(Wait wait);

  @Override
  List<String> scenarios() {
    return List.of("visit | visit | visit", "visit cancel | lookUnlessCancelled | visit");
  }

  @Operation
  public int visit() {
    return race.visit(() -> acquire(Wait.forever()));
  }

  /** Returns true unless it got the lock and found a visit half done. */
  @Operation
  public boolean lookUnlessCancelled() {
    try (Guard guard = acquire(Wait.forever().orUntil(token))) {
      return race.look() >= 0;
    } catch (CancellationException gaveUp) {
      return true;
    }
  }

  /** Makes a waiter give up just as the lock is released to it. */
  @Operation
  public int visitAndCancel() {
    try (Guard guard = acquire(Wait.forever())) {
      token.cancel();
      return race.visit();
    }
  }

  @Operation
  public void cancel() {
    token.cancel();
  }
}

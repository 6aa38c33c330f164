package dev.latchkey.stress.soak;

import dev.latchkey.Cache;
import dev.latchkey.lock.CancellationToken;
import dev.latchkey.lock.Wait;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.locks.LockSupport;

/** A family of the soak's operations on one cache. Each checks its own outcome. */
abstract class Calls {
  /** What an operation does. */
  interface Action {
    void run() throws Exception;
  }

  /** An operation, and how often it is chosen relative to the others. */
  record Operation(String name, int share, Action action) {}

  final Variant variant;
  final Cache<Key, Value> cache;
  final Ledger ledger;
  private final AtomicReference<CancellationToken> token =
      new AtomicReference<>(new CancellationToken());

  Calls(Variant variant, Cache<Key, Value> cache, Ledger ledger) {
    this.variant = variant;
    this.cache = cache;
    this.ledger = ledger;
  }

  abstract List<Operation> operations();

  final Value offer(Key key) {
    return ledger.offer(new Value(key, ledger.tick()));
  }

  /** Returns no limit mostly; else a short one, or a token that a later call cancels. */
  final Wait anyWait() {
    return switch (Key.random(32)) {
      case 0, 1 -> Wait.atMost(Duration.ofNanos(Key.random(2_000_000)));
      case 2, 3 -> Wait.forever().orUntil(token.get());
      case 4 -> {
        token.getAndSet(new CancellationToken()).cancel();
        yield Wait.forever();
      }
      default -> Wait.forever();
    };
  }

  /** Sometimes gives up the processor, so that others run in the middle of this operation. */
  static void dawdle() {
    if (Key.random(8) == 0) {
      LockSupport.parkNanos(20_000);
    }
  }
}

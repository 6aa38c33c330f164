package dev.latchkey.internal.loading;

import static java.util.Objects.requireNonNullElse;

import dev.latchkey.LoadCycleException;
import dev.latchkey.RefreshMode;
import dev.latchkey.internal.Outlined;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.loading.Admission.Caller;
import dev.latchkey.internal.loading.Ticket.Kind;
import dev.latchkey.internal.locking.KeyLocks;
import dev.latchkey.internal.stats.Counter;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Contents;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work;
import dev.latchkey.internal.sync.Deadline;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.lock.Guard;
import java.lang.invoke.MethodHandles;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Reads that may load one key. Each goes through the same steps: try for a {@link #hit}; wait for a
 * refresh that readers must wait for; get a {@link Ticket}; wait for its load; and start again if
 * that load turns out to be of no use to this caller.
 */
public final class Loads<K, V> {
  private static final Outlined LOAD =
      new Outlined(
          MethodHandles.lookup(),
          "loadOrJoin",
          Object.class,
          int.class,
          Object.class,
          Function.class,
          Deadline.class);

  public final Refreshes<K, V> refreshes;
  final Store<K, V> store;
  final KeyLocks<K, V> locks;
  final Runner<K, V> runner;
  final Admission<K, V> admission;

  public Loads(Settings<K, V> settings, Store<K, V> store, KeyLocks<K, V> locks) {
    this.store = store;
    this.locks = locks;
    this.runner = new Runner<>(settings, store);
    this.admission = new Admission<>(store, runner);
    this.refreshes = new Refreshes<>(store, runner, settings.refreshMode);
  }

  public Optional<Duration> timeout() {
    return runner.timeout();
  }

  /**
   * Returns the key's value if the caller may have it at once, or null. If it is due for a refresh,
   * starts one with {@code reloader}, which returns a future if {@code async}.
   */
  public @Nullable V hit(int hash, K key, Function<? super K, ?> reloader, boolean async) {
    // Before the value, which a refresh stores before it opens its gate.
    if (admission.isGated(hash, key)) {
      return null;
    }
    Contents<K, V> contents = store.contents();
    Node<K, V> node = contents.find(hash, key);
    if (node == null) {
      return null;
    }
    long now = store.lifetimes.now();
    V value = store.reader.use(contents, node, now);
    if (value == null) {
      return null;
    }
    if (store.lifetimes.isRefreshDue(node, now)) {
      refreshes.startIfIdle(hash, key, reloader, async, node, now);
      if (refreshes.defaultMode() == RefreshMode.READERS_WAIT) {
        return null; // It waits at the gate, or finds whatever value there is by then.
      }
      // An executor that runs tasks on the caller's thread has finished the refresh already.
      value = requireNonNullElse(store.lifetimes.valueAt(node, now), value);
    }
    store.stats.count(Counter.HITS);
    return value;
  }

  /** Returns the value of a key that was no {@link #hit}, loading it if need be. */
  @SuppressWarnings("unchecked")
  public @Nullable V load(
      int hash, K key, Function<? super K, ? extends @Nullable V> loader, Deadline deadline) {
    try {
      return (V) LOAD.handle.invokeExact(this, hash, key, loader, deadline);
    } catch (Throwable t) {
      throw Outlined.rethrow(t);
    }
  }

  @Nullable V loadOrJoin(
      int hash, K key, Function<? super K, ? extends @Nullable V> loader, Deadline deadline) {
    Caller caller = admission.blockingCaller(deadline);
    Ticket<K, V> gate = admission.passGate(hash, key, deadline);
    for (boolean first = true; ; first = false) {
      WaitGraph.checkStack();
      Ticket<K, V> ticket = admission.admit(hash, key, loader, caller, first ? gate : null);
      if (first) {
        ticket.count(store.stats);
      }
      if (ticket.kind == Kind.LOCKED) {
        // Taking the lock gives this caller its turn, however busy the key is.
        try (Guard guard = locks.lock(hash, key, deadline)) {
          ticket = admission.admit(hash, key, loader, caller, null);
        }
      }
      ticket.nudge();
      admission.awaitOutcome(ticket, deadline);
      if (ticket.redeem(store.stats)) {
        return ticket.result();
      }
    }
  }

  /** Returns the key's value without blocking. The loader returns a future if {@code async}. */
  public CompletableFuture<V> getAsync(
      int hash,
      K key,
      Function<? super K, ?> loader,
      Function<? super K, ?> reloader,
      boolean async) {
    V value = hit(hash, key, reloader, async);
    if (value != null) {
      return CompletableFuture.completedFuture(value);
    }
    AsyncCall call = new AsyncCall(hash, key, loader, async ? Caller.ASYNC : Caller.DETACHED);
    Ticket<K, V> gate = admission.gate(hash, key, call.caller);
    if (gate == null) {
      call.enter(null);
    } else {
      call.await(gate, () -> call.enter(gate));
    }
    return call.future;
  }

  /** {@link #load}, with continuations in place of waits. */
  private final class AsyncCall {
    final CallerFuture<V> future = new CallerFuture<>();
    final int hash;
    final K key;
    final Function<? super K, ?> loader;
    final Caller caller;
    boolean counted;

    AsyncCall(int hash, K key, Function<? super K, ?> loader, Caller caller) {
      this.hash = hash;
      this.key = key;
      this.loader = loader;
      this.caller = caller;
    }

    void enter(@Nullable Ticket<K, V> gate) {
      if (future.isDone()) {
        return; // Cancelled, so there is no reason to load for it.
      }
      WaitGraph.checkStack();
      Ticket<K, V> ticket = admission.admit(hash, key, loader, caller, gate);
      if (!counted) {
        counted = true;
        ticket.count(store.stats);
      }
      if (ticket.hasLoad()) {
        await(ticket, () -> redeem(ticket));
      } else {
        redeem(ticket);
      }
    }

    void await(Ticket<K, V> ticket, Runnable next) {
      Load<K, V> load = ticket.load();
      if (ticket.kind == Kind.JOINED && load.async && load.worker() == Thread.currentThread()) {
        // A future that is made of its own result never completes, though no thread blocks.
        try {
          WaitGraph.await(load, () -> {});
        } catch (LoadCycleException e) {
          future.completeExceptionally(e);
        }
      }
      store.stats.count(Counter.WAITING_CALLERS);
      future.follow(
          ticket,
          () -> {
            store.stats.add(Counter.WAITING_CALLERS, -1);
            next.run();
          });
    }

    void redeem(Ticket<K, V> ticket) {
      if (ticket.redeem(store.stats)) {
        future.settle(ticket.value, ticket.failure);
      } else {
        enter(null);
      }
    }
  }

  /** Waits for the key lock, load and follow-up that are under way on the key now. */
  public void awaitQuiet(int hash, K key, Deadline deadline) {
    Stripe<K, V> stripe = store.stripe(hash);
    Claim<K, V> claim = stripe.findClaim(hash, key);
    if (claim == null) {
      return;
    }
    locks.awaitRelease(claim, deadline);
    Work<K, V> last;
    stripe.lock();
    try {
      last = claim.followUp != null ? claim.followUp : claim.running;
    } finally {
      stripe.unlock();
    }
    if (last instanceof Load<K, V> load) {
      runner.waits.detachment(load, deadline);
    }
  }
}

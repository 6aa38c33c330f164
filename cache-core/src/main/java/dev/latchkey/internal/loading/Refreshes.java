package dev.latchkey.internal.loading;

import dev.latchkey.RefreshMode;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.loading.Ticket.Kind;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work.Phase;
import dev.latchkey.internal.sync.WaitGraph;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Starts refreshes. A refresh is a load that nobody need wait for, of a key that may be present.
 */
public final class Refreshes<K, V> {
  private final Store<K, V> store;
  private final Runner<K, V> runner;
  private final RefreshMode defaultMode;

  Refreshes(Store<K, V> store, Runner<K, V> runner, RefreshMode defaultMode) {
    this.store = store;
    this.runner = runner;
    this.defaultMode = defaultMode;
  }

  public RefreshMode defaultMode() {
    return defaultMode;
  }

  /** Returns the future of a load that starts after this call. */
  public CompletableFuture<V> refresh(
      int hash, K key, Function<? super K, ? extends @Nullable V> loader, RefreshMode mode) {
    CallerFuture<V> future = new CallerFuture<>();
    request(hash, key, loader, mode, future);
    return future;
  }

  private void request(
      int hash, K key, Function<? super K, ?> loader, RefreshMode mode, CallerFuture<V> future) {
    WaitGraph.checkStack();
    store.requireStripes();
    Ticket<K, V> ticket;
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.lock();
    try {
      ticket = enlist(stripe, stripe.findClaim(hash, key), hash, key, loader, false, mode);
      ticket.signal = ticket.load().signal();
      ticket.load().requested = true;
    } finally {
      stripe.unlock();
    }
    future.follow(
        ticket,
        () -> {
          Load<K, V> load = ticket.load();
          if (ticket.isTooLate()) {
            request(hash, key, loader, mode, future);
          } else {
            future.settle(load.value, load.failure);
          }
        });
  }

  /** Starts a refresh and returns true, unless the key is busy or the queue is full. */
  public boolean refreshIfIdle(int hash, K key, Function<? super K, ?> loader) {
    return startIfIdle(hash, key, loader, false, null, 0);
  }

  /**
   * Starts a refresh of the key if nothing is under way on it, and {@code due}, if given, is still
   * its entry and still due. While a refresh runs, the hits that ask this take no lock.
   */
  boolean startIfIdle(
      int hash,
      K key,
      Function<? super K, ?> loader,
      boolean async,
      @Nullable Node<K, V> due,
      long now) {
    Stripe<K, V> stripe = store.stripe(hash);
    if (isBusy(stripe.findClaim(hash, key)) || runner.isRefreshQueueFull()) {
      return false;
    }
    WaitGraph.checkStack();
    store.requireStripes();
    Ticket<K, V> ticket;
    stripe.lock();
    try {
      Claim<K, V> claim = stripe.findClaim(hash, key);
      if (isBusy(claim) || (due != null && !isStillDue(due, key, now))) {
        return false;
      }
      // A timed refresh can wait for the next read, where a hit must not wait for a key lock.
      if (due != null && claim != null && claim.isLockedByOther()) {
        return false;
      }
      ticket = enlist(stripe, claim, hash, key, loader, async, defaultMode);
      ticket.signal = async ? ticket.load().signal() : null;
      ticket.load().requested = due == null;
    } finally {
      stripe.unlock();
    }
    ticket.nudge();
    return true;
  }

  private boolean isStillDue(Node<K, V> node, K key, long now) {
    return store.contents().find(node.hash, key) == node && store.lifetimes.isRefreshDue(node, now);
  }

  private static boolean isBusy(@Nullable Claim<?, ?> claim) {
    return claim != null && claim.running != null;
  }

  /** Joins a refresh that has not started yet, or adds one. Needs the stripe's lock. */
  private Ticket<K, V> enlist(
      Stripe<K, V> stripe,
      @Nullable Claim<K, V> found,
      int hash,
      K key,
      Function<? super K, ?> loader,
      boolean async,
      RefreshMode mode) {
    Claim<K, V> claim = found == null ? stripe.addClaim(hash, key) : found;
    Load<K, V> load = unstarted(claim);
    if (load == null) {
      load = new Load<>(runner, claim, Phase.BLOCKED, loader, async);
      load.refresh = true;
      if (claim.running == null) {
        claim.setRunning(load);
      } else {
        claim.followUp = load;
      }
    }
    boolean holds = claim.holder == Thread.currentThread();
    load.permit = holds ? claim.holder : load.permit;
    load.readersWait |= mode == RefreshMode.READERS_WAIT;
    store.updateGate(claim);
    Ticket<K, V> ticket = new Ticket<>(Kind.JOINED, load);
    if (claim.running instanceof Load<K, V> first) {
      // A holder that waits for the follow-up must not be what holds up the load before it.
      first.permit = holds ? claim.holder : first.permit;
      ticket.nudge = claim.proceed() == null ? null : first::resume;
    }
    return ticket;
  }

  private @Nullable Load<K, V> unstarted(Claim<K, V> claim) {
    if (claim.followUp instanceof Load<K, V> followUp) {
      return followUp;
    }
    return claim.running instanceof Load<K, V> running
            && running.refresh
            && (running.phase == Phase.BLOCKED || running.phase == Phase.READY)
        ? running
        : null;
  }
}

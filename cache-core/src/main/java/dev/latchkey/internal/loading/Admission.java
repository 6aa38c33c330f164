package dev.latchkey.internal.loading;

import dev.latchkey.internal.loading.Ticket.Kind;
import dev.latchkey.internal.store.Claim;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.store.Stripe;
import dev.latchkey.internal.store.Work.Fate;
import dev.latchkey.internal.store.Work.Phase;
import dev.latchkey.internal.sync.Deadline;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Decides, for a caller that has missed, whether it loads or waits. */
final class Admission<K, V> {
  /** What kind of caller asks. */
  enum Caller {
    /** Can wait for as long as it takes, and so run a loader itself. */
    PATIENT,
    /** Blocks, but must be able to leave. */
    BOUNDED,
    /** Never blocks. Its loader returns a future, and is called on its own thread. */
    ASYNC,
    /** Never blocks. Its loader does, and is called on the executor. */
    DETACHED;

    boolean blocks() {
      return this == PATIENT || this == BOUNDED;
    }
  }

  private final Store<K, V> store;
  private final Runner<K, V> runner;

  Admission(Store<K, V> store, Runner<K, V> runner) {
    this.store = store;
    this.runner = runner;
  }

  Caller blockingCaller(Deadline deadline) {
    return runner.mayRunOnCaller(deadline) ? Caller.PATIENT : Caller.BOUNDED;
  }

  /** Returns a ticket for the key, under one hold of its stripe's lock at most. */
  Ticket<K, V> admit(
      int hash, K key, Function<? super K, ?> loader, Caller caller, @Nullable Ticket<K, V> gate) {
    long now = store.lifetimes.now();
    if (runner.finisher.outages.remembers()) {
      Ticket<K, V> answer = runner.finisher.outages.answer(store.contents().find(hash, key), now);
      if (answer != null) {
        return answer;
      }
    }
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.lock();
    try {
      return enlist(hash, key, now, loader, caller, gate);
    } finally {
      stripe.unlock();
    }
  }

  /**
   * Returns a ticket for the key. Needs its stripe's lock.
   *
   * @param loader null for a bulk load
   * @param gate the refresh that this caller has just waited for, if any
   */
  Ticket<K, V> enlist(
      int hash,
      K key,
      long now,
      @Nullable Function<? super K, ?> loader,
      Caller caller,
      @Nullable Ticket<K, V> gate) {
    Ticket<K, V> answer = runner.finisher.outages.answer(store.contents().find(hash, key), now);
    if (answer != null) {
      return answer;
    }
    if (gate != null && gate.load().fate == Fate.CURRENT) {
      gate.nudge = null;
      return gate; // It left no value, so it was this caller's load.
    }
    Stripe<K, V> stripe = store.stripe(hash);
    Claim<K, V> claim = stripe.findClaim(hash, key);
    if (claim != null && claim.running instanceof Load<K, V> running) {
      Ticket<K, V> ticket = ticket(Kind.JOINED, running, caller);
      ticket.nudge = runner.demand(running, caller == Caller.PATIENT);
      return ticket;
    }
    boolean locked = claim != null && claim.isLockedByOther();
    if (locked && caller.blocks()) {
      return new Ticket<>(Kind.LOCKED);
    }
    boolean startsHere = loader == null || caller == Caller.PATIENT || caller == Caller.ASYNC;
    Phase phase = locked ? Phase.BLOCKED : startsHere ? Phase.STARTED : Phase.READY;
    claim = claim == null ? stripe.addClaim(hash, key) : claim;
    Load<K, V> load = new Load<>(runner, claim, phase, loader, caller == Caller.ASYNC);
    load.permit = locked ? null : claim.holder;
    Ticket<K, V> ticket = ticket(Kind.OWNER, load, caller);
    if (phase == Phase.READY) {
      load.dispatched = true;
      ticket.nudge = () -> runner.dispatch(load);
    } else if (phase == Phase.STARTED && loader != null) {
      ticket.nudge = () -> runner.run(load, false);
    }
    claim.setRunning(load);
    return ticket;
  }

  private Ticket<K, V> ticket(Kind kind, Load<K, V> load, Caller caller) {
    Ticket<K, V> ticket = new Ticket<>(kind, load);
    ticket.signal = caller.blocks() ? null : load.signal();
    return ticket;
  }

  /** Returns whether readers of the key must wait for a refresh. Takes no lock. */
  boolean isGated(int hash, K key) {
    Claim<K, V> claim = store.hasGates() ? store.stripe(hash).findClaim(hash, key) : null;
    return claim != null && claim.gate != null;
  }

  /** Returns a ticket for the refresh that readers of the key must wait for, if there is one. */
  @Nullable Ticket<K, V> gate(int hash, K key, Caller caller) {
    if (!isGated(hash, key)) {
      return null;
    }
    Stripe<K, V> stripe = store.stripe(hash);
    stripe.lock();
    try {
      Claim<K, V> claim = stripe.findClaim(hash, key);
      if (claim == null || !(claim.gate instanceof Load<K, V> gate)) {
        return null;
      }
      Ticket<K, V> ticket = new Ticket<>(Kind.JOINED, gate);
      // A caller that blocks helps each load along in turn. Others must arrange it all now.
      if (!caller.blocks() && claim.running instanceof Load<K, V> running) {
        ticket.signal = gate.detachmentSignal();
        ticket.signalsDetachment = true;
        ticket.nudge = runner.demand(running, false);
        if (running != gate) {
          runner.demand(gate, false);
        }
      }
      return ticket;
    } finally {
      stripe.unlock();
    }
  }

  /** Blocks until readers of the key may go on, and returns the refresh waited for, if any. */
  @Nullable Ticket<K, V> passGate(int hash, K key, Deadline deadline) {
    Ticket<K, V> gate = gate(hash, key, Caller.PATIENT);
    if (gate != null) {
      runner.waits.detachment(gate.load(), deadline);
    }
    return gate;
  }

  /** Blocks until the ticket's load, if it has one, has an outcome. */
  void awaitOutcome(Ticket<K, V> ticket, Deadline deadline) {
    if (!ticket.hasLoad()) {
      return;
    }
    Load<K, V> load = ticket.load();
    try {
      runner.waits.outcome(load, deadline);
    } catch (RuntimeException e) {
      if (ticket.kind == Kind.OWNER) {
        load.orphaned = true;
      }
      throw e;
    }
  }
}

package dev.latchkey.simulation;

import static dev.latchkey.simulation.Action.Trait.BEATS;
import static dev.latchkey.simulation.Action.Trait.BULK;
import static dev.latchkey.simulation.Action.Trait.FUTURE;
import static dev.latchkey.simulation.Action.Trait.LOCKS;
import static dev.latchkey.simulation.Action.Trait.READS;
import static dev.latchkey.simulation.Action.Trait.REFRESHES;
import static dev.latchkey.simulation.Action.Trait.REMOVES;
import static dev.latchkey.simulation.Action.Trait.WHOLE;
import static dev.latchkey.simulation.Action.Trait.WRITES;

import java.util.List;
import java.util.stream.Stream;

/** What an actor does, as far as the model needs to know. {@link Actor} has the calls. */
enum Action {
  GET(READS),
  GET_TIMED(READS),
  GET_ALL(READS, BULK),
  GET_ALL_TIMED(READS, BULK),
  GET_ASYNC(READS),
  GET_ASYNC_AND_JOIN(READS),
  GET_ASYNC_AND_WAIT(READS),
  GET_ASYNC_THEN_GET(READS),
  GET_ALL_ASYNC(READS, BULK),
  LEASE(READS),
  LOCK_AND_GET(READS, LOCKS),
  GET_IF_PRESENT,
  GET_FUTURE_IF_PRESENT,
  GET_LATEST,
  REFRESH(REFRESHES),
  REFRESH_WHILE_READERS_WAIT(REFRESHES),
  REFRESH_AND_JOIN(REFRESHES),
  REFRESH_ALL(REFRESHES, BULK),
  REFRESH_IF_IDLE,
  FILL(WRITES),
  PUT(BEATS),
  PUT_FUTURE(BEATS, FUTURE, REMOVES),
  PUT_DERIVED_FUTURE(BEATS, FUTURE, REMOVES),
  MERGE_FUTURE(BEATS, FUTURE, REMOVES),
  COMPUTE_FUTURE_IF_ABSENT(WRITES, FUTURE, LOCKS),
  COMPUTE(BEATS, LOCKS),
  COMPUTE_IF_ABSENT(WRITES, LOCKS),
  UPDATE(BEATS, BULK, LOCKS),
  LOCK(LOCKS),
  INVALIDATE(BEATS, REMOVES),
  INVALIDATE_ALL(BEATS, REMOVES, WHOLE),
  INVALIDATE_TAG(BEATS, REMOVES),
  INVALIDATE_OTHER_TAG,
  REPLACE_ALL(BEATS, REMOVES, WHOLE),
  REMOVE_ALL_VALUES(BEATS, REMOVES, WHOLE),
  REMOVE_NONE,
  LET_FALL_DUE(REMOVES, WHOLE),
  LET_EXPIRE(REMOVES, WHOLE),
  EVICT(REMOVES, WHOLE);

  enum Trait {
    /** Returns a value, which it loads if need be. */
    READS,
    REFRESHES,
    /** Stores a value if the key has none. */
    WRITES,
    /** Outdates all that came before it. */
    BEATS,
    REMOVES,
    FUTURE,
    /** Lets others run while it holds a key's lock. */
    LOCKS,
    BULK,
    WHOLE
  }

  @SuppressWarnings("ImmutableEnumChecker")
  private final List<Trait> traits;

  Action(Trait... traits) {
    this.traits = List.of(traits);
  }

  static List<Action> thatLoad() {
    return Stream.of(values()).filter(action -> action.reads() || action.refreshes()).toList();
  }

  List<Integer> keys(int key) {
    if (traits.contains(WHOLE)) {
      return Scenario.ALL_KEYS;
    }
    return traits.contains(BULK) ? Scenario.KEYS : List.of(key);
  }

  boolean reads() {
    return traits.contains(READS);
  }

  boolean refreshes() {
    return traits.contains(REFRESHES);
  }

  boolean loads() {
    return reads() || storesAFuture();
  }

  boolean mustAnswer() {
    return reads() || refreshes() || storesAFuture();
  }

  boolean beats() {
    return traits.contains(BEATS);
  }

  boolean removes() {
    return traits.contains(REMOVES);
  }

  boolean changes() {
    return beats() || removes() || traits.contains(WRITES);
  }

  boolean storesAFuture() {
    return traits.contains(FUTURE);
  }

  boolean holdsALock() {
    return traits.contains(LOCKS);
  }

  boolean hidesAWait() {
    return storesAFuture() || this == LOCK_AND_GET;
  }
}

/**
 * Loads and refreshes. Three things have a state here, and each has one class that changes it.
 *
 * <p>A {@code Call} is one caller's business with one key. It advances in steps that never block,
 * and each step says what to do before the next. Blocking, async and bulk callers differ only in
 * how they do that.
 *
 * <p>A {@code Load} is one attempt to get one key's value. It changes under its segment's lock. The
 * load of a free key on its caller's thread begins as a {@code Miss}, with no call, load or job. It
 * becomes a RUNNING load when another thread comes to the key, or when it cannot simply be stored.
 *
 * <pre>
 * QUEUED   to RUNNING  a thread starts it, or a bulk call takes it into its batch
 * RUNNING  to DONE     its loader ends
 * RUNNING  to HELD     its loader gives a result while the load is held up
 * HELD     to DONE     it is no longer held up
 * RUNNING  to QUEUED   a waiter that ran it in the executor's place is interrupted
 * RUNNING, HELD to QUEUED   a removeIf has beaten a refresh, which is repeated once
 * QUEUED   to DONE     it is beaten and nobody needs it any more
 * QUEUED, RUNNING to DONE   its job is refused or withdrawn
 * any      to DONE     it times out
 * </pre>
 *
 * <p>A load is <em>held up</em>, and can neither start nor store, while it is the follow-up of
 * another, while another thread holds its key's lock, and while the eviction listener has the key.
 * In any state it can be <em>beaten</em>, after which its result is not stored. A change of its key
 * does that by detaching it from the key's claim, so that nobody can join it either. A change that
 * cannot name the key is found in {@code Invalidations} when the result comes. Each change that
 * matters to a caller wakes all the load's waiters, who then take their next step.
 *
 * <p>A {@code Job} is one call of a loader, for one load or for a batch. A blocking miss does
 * without, even once it is a load. A job changes by compare-and-set.
 *
 * <pre>
 * NEW        to QUEUED     it has all its loads, and needs a thread
 * NEW        to RUNNING    its caller runs it
 * QUEUED     to SUBMITTED  the dispatcher gives it to the executor
 * SUBMITTED  to RUNNING    the executor starts it
 * RUNNING    to PENDING    its loader returns a future
 * RUNNING, PENDING to DONE   its loader ends
 * QUEUED, SUBMITTED to DONE  it is refused or withdrawn
 * </pre>
 *
 * <p>All that a job knows of its loads is their {@code Demand}: how badly anybody wants them. The
 * {@code Dispatcher} applies one rule to that. A job that somebody waits for goes to the executor
 * at once; limits fall on the others.
 *
 * <p>Lock order: segments, then the lock of the open batch, then that of a batch's job. The locks
 * of the dispatcher and the executors are taken with none of those held.
 */
@NullMarked
package dev.latchkey.internal.loading;

import org.jspecify.annotations.NullMarked;

package dev.latchkey.stress;

import static org.jetbrains.lincheck.datastructures.ManagedStrategyGuaranteeKt.forClasses;

import dev.latchkey.Cache;
import dev.latchkey.internal.Settings;
import dev.latchkey.internal.cache.LocalCache;
import dev.latchkey.internal.entry.Hashing;
import dev.latchkey.internal.entry.Node;
import dev.latchkey.internal.removal.Removals;
import dev.latchkey.internal.store.Store;
import dev.latchkey.internal.table.Table;
import dev.latchkey.internal.tasks.Threads;
import java.lang.reflect.Field;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.Consumer;
import org.jetbrains.lincheck.datastructures.ModelCheckingOptions;

/** All that the cache's race tests know of its insides. */
public final class Internals {
  private Internals() {}

  /** Returns a cache with this few segments and as few buckets. Its tasks run on the caller. */
  public static <K, V> Cache<K, V> cache(int segments, Consumer<Settings<K, V>> configure) {
    Settings<K, V> settings = new Settings<>();
    settings.segments = segments;
    settings.executor = Runnable::run;
    configure.accept(settings);
    return new LocalCache<>(settings);
  }

  /** Returns such a cache with no other setting. */
  public static <K, V> Cache<K, V> cache(int segments) {
    return cache(segments, settings -> {});
  }

  /** Returns options that spend the interleavings on the cache; its locks have their own tests. */
  public static ModelCheckingOptions modelChecking() {
    return Effort.modelChecking()
        .minimizeFailedScenario(false)
        .loopBound(1_000) // Or a walk over the table would count as a livelock.
        // The graph of waits uses one under a lock. Lincheck throws if it has to restore it.
        .addGuarantee(forClasses("java.util.IdentityHashMap").allMethods().ignore())
        .addGuarantee(
            forClasses(
                    "dev.latchkey.lock.Spin",
                    "dev.latchkey.internal.sync.StackRoom",
                    "dev.latchkey.internal.parking.ThreadIds")
                .allMethods()
                .ignore())
        .addGuarantee(
            forClasses(name -> name.startsWith("dev.latchkey.")).methods("backOff").ignore());
  }

  /** Returns whether nothing is left of any load, refresh or key lock. */
  public static boolean isQuiet(Cache<?, ?> cache) {
    try (var hold = store(cache).lock(null)) {
      return hold.claims().stream()
          .allMatch(
              claim ->
                  claim.load() == null
                      && !claim.isLocked()
                      && (claim.backoff() != null || claim.fills() != null));
    }
  }

  /** Returns whether this thread has any key locked. */
  public static boolean holdsAnyKey(Cache<?, ?> cache) {
    try (var hold = store(cache).lock(null)) {
      return hold.claims().stream().anyMatch(claim -> claim.isLockedByMe());
    }
  }

  /** Has the executor deliver the removals that are queued, and takes no segment. */
  public static void deliverRemovals(Cache<?, ?> cache) {
    ((Removals<?, ?>) field(Store.class, "removals", store(cache))).flush();
  }

  /** Returns the length of the table. */
  public static int buckets(Cache<?, ?> cache) {
    return slots(cache).length;
  }

  /** Returns whether any bucket is a tree. */
  public static boolean hasTree(Cache<?, ?> cache) {
    return Arrays.stream(slots(cache))
        .anyMatch(head -> head != null && head.getClass().getSimpleName().equals("Tree"));
  }

  /** Returns the mean number of nodes that a hit visits, in a table that has only chains. */
  public static double nodesPerHit(Cache<?, ?> cache) {
    long nodes = 0;
    long visits = 0;
    for (Object head : slots(cache)) {
      int depth = 0;
      for (Node<?, ?> node = (Node<?, ?>) head; node != null; node = node.next()) {
        nodes++;
        visits += ++depth;
      }
    }
    return (double) visits / nodes;
  }

  /** Runs a write while this thread holds every segment's lock, which is not reentrant. */
  public static void withoutSegments(Cache<?, ?> cache, Runnable write) {
    try (var hold = store(cache).lock(null)) {
      write.run();
    }
  }

  /** Returns whether a put of key 0 gets past this thread's own exclusion of all writers. */
  public static boolean admitsOverwritesWhileHeld(Cache<Integer, String> cache) {
    try (var hold = store(cache).lockAll()) {
      cache.put(0, "overwritten");
      return true;
    } catch (IllegalStateException neededASegment) {
      return false;
    }
  }

  /** Returns whether a search without a lock finds a claim for the key. */
  public static boolean isClaimed(Cache<?, ?> cache, Object key) {
    return store(cache).findClaim(Hashing.of(key), key) != null;
  }

  /** Keeps the listener's queues from setting timers for tasks that are slow to start. */
  public static void neverResubmitRemovals(Cache<?, ?> cache) {
    Object removals = field(Store.class, "removals", store(cache));
    for (Object queue : (List<?>) field(Removals.class, "queues", removals)) {
      ((AtomicBoolean) field(queue.getClass(), "watching", queue)).set(true);
    }
  }

  /** Returns the number of timeouts, of all caches, that are neither due nor cancelled. */
  public static int pendingTimers() {
    return ((ThreadPoolExecutor) field(Threads.class, "TIMER", null)).getQueue().size();
  }

  private static Object[] slots(Cache<?, ?> cache) {
    return (Object[]) field(Table.class, "slots", store(cache).contents());
  }

  private static Object field(Class<?> type, String name, Object owner) {
    try {
      Field field = type.getDeclaredField(name);
      field.setAccessible(true);
      return field.get(owner);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(type.getSimpleName() + " has changed its shape", e);
    }
  }

  private static Store<?, ?> store(Cache<?, ?> cache) {
    return ((LocalCache<?, ?>) cache).store;
  }
}

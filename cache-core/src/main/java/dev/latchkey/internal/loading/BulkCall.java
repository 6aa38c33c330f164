package dev.latchkey.internal.loading;

import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.fills.Origin;
import dev.latchkey.internal.removal.Leases;
import dev.latchkey.internal.sync.WaitGraph;
import dev.latchkey.internal.tasks.Deferred;
import java.util.AbstractSet;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.Spliterator;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One call of a bulk loader: the keys that it is asked for, and what it returns. It must be closed.
 */
final class BulkCall<K, V> implements AutoCloseable {
  private final LoadContext<K, V> context;
  private final List<K> keys;
  private final Set<K> asked;
  private final Fills<K, V>.Extras extras;
  private @Nullable Deferred offered;

  BulkCall(LoadContext<K, V> context, List<K> keys) {
    this.context = context;
    this.keys = keys;
    asked = Collections.unmodifiableSet(new Asked());
    extras = context.fills.new Extras();
  }

  /** Calls the loader, with {@code work} on this thread's stack of work. */
  @Nullable Object call(WaitGraph.Blocker work, Loader<Set<K>> loader) {
    return context.call(work, loader.function(), asked);
  }

  /**
   * Returns the value of each key. It reads the other entries too, and stores them if they come
   * {@code inTime} or else reports them, which leaves {@link #offered} to do.
   */
  @SuppressWarnings("unchecked") // As in Caffeine, a loader is trusted to return keys of type K.
  List<@Nullable V> read(@Nullable Object result, boolean inTime) {
    Map<K, V> loaded = (Map<K, V>) Loader.map(result);
    List<@Nullable V> values = new ArrayList<>(keys.size());
    int found = 0;
    for (K key : keys) {
      V value = loaded.get(key);
      values.add(value);
      found += value == null ? 0 : 1;
    }
    Leases<V>.Hold held = null;
    try {
      // An extra that is dropped may be the very instance that another key is about to get.
      held = context.leases.isCounting() ? context.leases.hold(loaded.values()) : null;
      // A map with its own notion of the same key could hide one, which a listener must not miss.
      if (loaded.size() != found || context.store.contents().hasRemovalConsumer()) {
        Layer<K, V> layer = context.layer;
        Fills.forEachUnasked(
            loaded,
            asked,
            (key, value) -> {
              Origin<K, V> origin = layer == null ? null : layer.originOfOwn();
              Consumer<Throwable> onFault = fault -> context.logUnseen(false, fault);
              offered = Deferred.join(offered, extras.offer(key, value, origin, inTime, onFault));
            });
      }
    } catch (Throwable t) {
      context.logUnseen(false, t);
    }
    offered = Deferred.join(offered, held == null ? null : Deferred.of(held::close));
    return values;
  }

  /** The keys, which are distinct. Most loaders only walk them, and so need no table of them. */
  private final class Asked extends AbstractSet<K> {
    private volatile @Nullable Set<K> table;

    @Override
    public int size() {
      return keys.size();
    }

    @Override
    public Iterator<K> iterator() {
      return keys.iterator();
    }

    @Override
    public Spliterator<K> spliterator() {
      return keys.spliterator();
    }

    @Override
    public boolean contains(@Nullable Object key) {
      Set<K> known = table;
      if (known == null) {
        known = context.entries.newSet(keys);
        table = known;
      }
      return known.contains(key);
    }
  }

  @Nullable Deferred offered() {
    return offered;
  }

  static boolean hasValue(@Nullable List<? extends @Nullable Object> values) {
    for (int i = 0; values != null && i < values.size(); i++) {
      if (values.get(i) != null) {
        return true;
      }
    }
    return false;
  }

  @Override
  public void close() {
    extras.close();
  }
}

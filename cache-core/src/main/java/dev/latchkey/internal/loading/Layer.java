package dev.latchkey.internal.loading;

import dev.latchkey.Policy;
import dev.latchkey.internal.fills.Fills;
import dev.latchkey.internal.fills.Origin;
import dev.latchkey.internal.tasks.Deferred;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Stands between a cache's loads and its loaders, and may get values from elsewhere. */
public interface Layer<K, V> {
  /** A load whose loader is about to be called. */
  interface Request<K, V> {
    K key();

    int hash();

    boolean isRefresh();

    boolean isExplicitRefresh();

    boolean isDone();

    /** Says how to store the result. Call it before returning that. */
    void setOrigin(Origin<K, V> origin);

    /** Ends it with a result, ahead of a failure of its batch. Returns what is left to do. */
    @Nullable Deferred finishEarly(@Nullable V value);
  }

  /** Returns what the loader would. */
  @Nullable Object load(Request<K, V> request, Loader<K> loader);

  /** Returns what the bulk loader would. */
  Object loadAll(List<? extends Request<K, V>> requests, Loader<Set<K>> loader);

  /** Returns the origin of a value that a loader has just returned. */
  Origin<K, V> originOfOwn();

  /** Returns what the user gets in place of this fill. */
  Policy.Fill<V> fill(K key, Fills<K, V>.Fill local);
}

package dev.latchkey.caffeine;

import com.github.benmanes.caffeine.cache.Policy;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** A Latchkey cache's policy as Caffeine's. */
record PolicyView<K, V>(dev.latchkey.Policy<K, V> policy) implements Policy<K, V> {
  @Override
  public boolean isRecordingStats() {
    return policy.isRecordingStats();
  }

  @Override
  public @Nullable V getIfPresentQuietly(K key) {
    return policy.getIfPresentQuietly(key);
  }

  @Override
  public @Nullable CacheEntry<K, V> getEntryIfPresentQuietly(K key) {
    var entry = policy.getEntryIfPresentQuietly(key);
    return entry == null ? null : new CacheEntryView<>(entry);
  }

  @Override
  public Map<K, CompletableFuture<V>> refreshes() {
    return policy.refreshes();
  }

  @Override
  public Optional<Eviction<K, V>> eviction() {
    return policy.eviction().map(EvictionView::new);
  }

  @Override
  public Optional<FixedExpiration<K, V>> expireAfterAccess() {
    return policy.expireAfterAccess().map(FixedExpirationView::new);
  }

  @Override
  public Optional<FixedExpiration<K, V>> expireAfterWrite() {
    return policy.expireAfterWrite().map(FixedExpirationView::new);
  }

  @Override
  public Optional<VarExpiration<K, V>> expireVariably() {
    return policy.expireVariably().map(VarExpirationView::new);
  }

  @Override
  public Optional<FixedRefresh<K, V>> refreshAfterWrite() {
    return policy.refreshAfterWrite().map(FixedRefreshView::new);
  }
}

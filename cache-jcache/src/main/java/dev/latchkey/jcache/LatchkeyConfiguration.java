package dev.latchkey.jcache;

import dev.latchkey.LatchkeySpec;
import javax.cache.configuration.CacheEntryListenerConfiguration;
import javax.cache.configuration.CompleteConfiguration;
import javax.cache.configuration.Factory;
import javax.cache.configuration.MutableConfiguration;
import javax.cache.expiry.ExpiryPolicy;
import javax.cache.integration.CacheLoader;
import javax.cache.integration.CacheWriter;
import org.jspecify.annotations.Nullable;

/**
 * A JCache configuration with Latchkey's own settings, such as a maximum size. Like any other, it
 * stores by value unless told otherwise.
 *
 * @param <K> the type of keys
 * @param <V> the type of values
 */
public final class LatchkeyConfiguration<K, V> extends MutableConfiguration<K, V> {
  private static final long serialVersionUID = 1;

  /** The spec's text, which is valid. */
  private String spec = "";

  /** Makes a configuration with JCache's defaults and an empty spec. */
  public LatchkeyConfiguration() {}

  /** Copies a configuration, with its spec if it has one. */
  public LatchkeyConfiguration(CompleteConfiguration<K, V> configuration) {
    super(configuration);
    if (configuration instanceof LatchkeyConfiguration<K, V> ours) {
      spec = ours.spec;
    }
  }

  /**
   * Sets a {@link LatchkeySpec}, such as {@code "maximumSize=500, expireAfterWrite=10m"}. A
   * lifetime cannot be combined with an {@link ExpiryPolicy}.
   *
   * @throws IllegalArgumentException naming the option that is unknown, malformed or repeated
   */
  public LatchkeyConfiguration<K, V> setSpec(String spec) {
    this.spec = LatchkeySpec.parse(spec).toParsableString();
    return this;
  }

  /** Returns the spec, which is empty unless it was set. */
  public String getSpec() {
    return spec;
  }

  @Override
  public LatchkeyConfiguration<K, V> setTypes(Class<K> keyType, Class<V> valueType) {
    super.setTypes(keyType, valueType);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setStoreByValue(boolean storeByValue) {
    super.setStoreByValue(storeByValue);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setExpiryPolicyFactory(
      @Nullable Factory<? extends ExpiryPolicy> factory) {
    super.setExpiryPolicyFactory(factory);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setCacheLoaderFactory(
      @Nullable Factory<? extends CacheLoader<K, V>> factory) {
    super.setCacheLoaderFactory(factory);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setReadThrough(boolean readThrough) {
    super.setReadThrough(readThrough);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setCacheWriterFactory(
      @Nullable Factory<? extends CacheWriter<? super K, ? super V>> factory) {
    super.setCacheWriterFactory(factory);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setWriteThrough(boolean writeThrough) {
    super.setWriteThrough(writeThrough);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> addCacheEntryListenerConfiguration(
      CacheEntryListenerConfiguration<K, V> listener) {
    super.addCacheEntryListenerConfiguration(listener);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> removeCacheEntryListenerConfiguration(
      CacheEntryListenerConfiguration<K, V> listener) {
    super.removeCacheEntryListenerConfiguration(listener);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setStatisticsEnabled(boolean enabled) {
    super.setStatisticsEnabled(enabled);
    return this;
  }

  @Override
  public LatchkeyConfiguration<K, V> setManagementEnabled(boolean enabled) {
    super.setManagementEnabled(enabled);
    return this;
  }

  /** Any other configuration counts as having an empty spec. */
  @Override
  public boolean equals(@Nullable Object other) {
    String theirs = other instanceof LatchkeyConfiguration<?, ?> ours ? ours.spec : "";
    return super.equals(other) && LatchkeySpec.parse(spec).equals(LatchkeySpec.parse(theirs));
  }

  /** The hash of an empty spec is zero, which keeps this consistent with the superclass. */
  @Override
  public int hashCode() {
    return super.hashCode() + LatchkeySpec.parse(spec).hashCode();
  }
}

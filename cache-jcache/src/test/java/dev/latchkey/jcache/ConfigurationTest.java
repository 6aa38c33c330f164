package dev.latchkey.jcache;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.Closeable;
import java.lang.management.ManagementFactory;
import java.net.URI;
import java.time.Duration;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.IntStream;
import javax.cache.Cache;
import javax.cache.CacheException;
import javax.cache.CacheManager;
import javax.cache.configuration.MutableConfiguration;
import javax.cache.expiry.CreatedExpiryPolicy;
import javax.cache.expiry.ExpiryPolicy;
import javax.cache.integration.CacheLoader;
import javax.cache.management.CacheStatisticsMXBean;
import javax.management.JMX;
import javax.management.ObjectName;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class ConfigurationTest extends Fixture {
  @Test
  void cacheThatNobodyConfiguredIsBounded() {
    Cache<Integer, Integer> cache =
        provider
            .getCacheManager(URI.create("bare"), null)
            .createCache("cache", new MutableConfiguration<>());

    IntStream.range(0, 12_000).forEach(key -> cache.put(key, key));

    assertThat(cache).hasSize(10_000);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "default-update-timestamps-region",
        "shop.default-update-timestamps-region",
        "org.hibernate.cache.spi.UpdateTimestampsCache"
      })
  void timestampsRegionNeverEvictsOrExpires(String name) {
    var cache =
        manager.createCache(
            name,
            strings()
                .setSpec("maximumSize=1, softValues")
                .setExpiryPolicyFactory(
                    CreatedExpiryPolicy.factoryOf(javax.cache.expiry.Duration.ONE_MINUTE)));

    assertThat(latchkey(cache).policy().eviction()).isEmpty();
    assertThat(NativeCaches.isTimed(latchkey(cache))).isFalse();
  }

  @Test
  void misspeltSpecFailsAtOnce() {
    assertThatThrownBy(() -> strings().setSpec("maximumSise=1"))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining("maximumSise");
  }

  @ParameterizedTest
  @CsvSource({
    "weakKeys, weakKeys",
    "weakValues, copies",
    "maximumWeight=5, weigher",
    "expireAfterWrite=1m, ExpiryPolicy"
  })
  void settingThatCannotWorkNamesTheCacheAndClosesWhatWasMade(String spec, String cause) {
    class Policy implements ExpiryPolicy, Closeable {
      @Override
      public javax.cache.expiry.Duration getExpiryForCreation() {
        return null;
      }

      @Override
      public javax.cache.expiry.Duration getExpiryForAccess() {
        return null;
      }

      @Override
      public javax.cache.expiry.Duration getExpiryForUpdate() {
        return null;
      }

      @Override
      public void close() {
        events.add("closed");
      }
    }
    var configuration = strings().setSpec(spec).setExpiryPolicyFactory(Policy::new);

    assertThatThrownBy(() -> manager.createCache("prices", configuration))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContainingAll("prices", cause);
    assertThat(events).containsExactly("closed");
    assertThat(manager.getCacheNames()).isEmpty();
  }

  @Test
  @SuppressWarnings("unchecked")
  void configurationIsCopiedInAndOut() {
    var given = strings().setSpec("maximumSize=5");
    var cache = create(given);

    given.setSpec("maximumSize=6");
    cache.getConfiguration(LatchkeyConfiguration.class).setSpec("maximumSize=7");

    assertThat((Object) cache.getConfiguration(LatchkeyConfiguration.class))
        .isEqualTo(strings().setSpec("maximumSize = 5"))
        .isNotEqualTo(given);
    assertThat(maximum(cache)).isEqualTo(5);
  }

  @Test
  void storingByValueCopiesDeeplyOnEveryPath() {
    Cache<List<String>, List<int[]>> cache =
        manager.createCache("cache", new MutableConfiguration<>());
    List<String> key = new ArrayList<>(List.of("key"));
    List<int[]> value = new ArrayList<>(List.of(new int[] {1}));
    cache.put(key, value);

    Consumer<List<int[]>> spoil = arrays -> arrays.get(0)[0] = 2;
    spoil.accept(value);
    spoil.accept(cache.get(key));
    spoil.accept(cache.getAll(Set.of(key)).get(key));
    spoil.accept(cache.iterator().next().getValue());
    spoil.accept(cache.invoke(key, (entry, none) -> entry.getValue()));
    cache.iterator().next().getKey().clear();
    key.clear();

    assertThat(cache.get(List.of("key")).get(0)).containsExactly(1);
  }

  @Test
  void valueThatCannotBeCopiedNamesItsClassAndTheCure() {
    Cache<String, Object> cache = manager.createCache("prices", new MutableConfiguration<>());

    assertThatThrownBy(() -> cache.put("key", Optional.empty()))
        .isInstanceOf(CacheException.class)
        .hasMessageContainingAll("prices", "java.util.Optional", "setStoreByValue(false)");
  }

  @Test
  void applicationsDoNotShareAManager() {
    Properties other = application((name, builder) -> builder.maximumSize(7));
    CacheManager second = provider.getCacheManager(null, null, other);

    assertThat(provider.getCacheManager(null, null, other)).isSameAs(second);
    assertThat(provider.getCacheManager()).isSameAs(second).isNotSameAs(manager);
    assertThat(maximum(second.createCache("cache", strings()))).isEqualTo(7);
    second.close();
    assertThat(provider.getCacheManager()).isSameAs(manager);
  }

  @Test
  void statisticsCountEvictionsButNotExpiries() throws Exception {
    var cache =
        manager.createCache(
            "a*b",
            strings().setSpec("maximumSize=2, expireAfterWrite=1m").setStatisticsEnabled(true));
    var bean =
        JMX.newMXBeanProxy(
            ManagementFactory.getPlatformMBeanServer(),
            new ObjectName(
                "javax.cache:type=CacheStatistics,CacheManager=" + manager.getURI() + ",Cache=a.b"),
            CacheStatisticsMXBean.class);

    IntStream.range(0, 1000).forEach(key -> cache.put("" + key, "value"));
    advance(Duration.ofMinutes(2));
    latchkey(cache).cleanUp();

    assertThat(bean.getCachePuts()).isEqualTo(1000);
    assertThat(bean.getCacheEvictions()).isEqualTo(998);
    assertThat(bean.getAveragePutTime()).isPositive();
    bean.clear();
    assertThat(bean.getCacheEvictions()).isZero();
  }

  @Test
  void processorWorksOnOneCopyOfItsValue() {
    Cache<String, List<Integer>> cache = manager.createCache("cache", new MutableConfiguration<>());
    cache.invoke(
        "key",
        (entry, none) -> {
          entry.setValue(new ArrayList<>());
          return entry.getValue().add(1);
        });

    List<Integer> leaked =
        cache.invoke(
            "key",
            (entry, none) -> {
              entry.getValue().add(2);
              entry.setValue(entry.getValue());
              return entry.getValue();
            });
    leaked.clear();

    assertThat(cache.get("key")).containsExactly(1, 2);
  }

  @Test
  void loaderCannotChangeAStoredKey() {
    var spoiling =
        new CacheLoader<BitSet, String>() {
          @Override
          public String load(BitSet key) {
            key.clear();
            return "loaded";
          }

          @Override
          public Map<BitSet, String> loadAll(Iterable<? extends BitSet> keys) {
            Map<BitSet, String> all = new HashMap<>();
            keys.forEach(key -> all.put((BitSet) key.clone(), load(key)));
            return all;
          }
        };
    var cache =
        manager.createCache(
            "cache",
            new MutableConfiguration<BitSet, String>()
                .setReadThrough(true)
                .setCacheLoaderFactory(() -> spoiling));

    cache.get(BitSet.valueOf(new long[] {1}));
    cache.getAll(Set.of(BitSet.valueOf(new long[] {2})));

    assertThat(cache).extracting(entry -> entry.getKey().toString()).containsOnly("{0}", "{1}");
  }

  @Test
  void serialFilterOfTheJvmDoesNotApplyToCopies() {
    Cache<String, Filtered> cache = manager.createCache("cache", new MutableConfiguration<>());
    Filtered value = new Filtered(1);

    cache.put("key", value);

    assertThat(cache.get("key")).isEqualTo(value).isNotSameAs(value);
  }
}

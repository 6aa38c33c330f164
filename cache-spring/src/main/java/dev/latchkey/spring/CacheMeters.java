package dev.latchkey.spring;

import dev.latchkey.Cache;
import dev.latchkey.micrometer.LatchkeyMetrics;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Tag;
import io.micrometer.core.instrument.Tags;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.micrometer.core.instrument.search.Search;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.ListableBeanFactory;
import org.springframework.cache.CacheManager;

/**
 * Publishes the meters of a context's caches. Boot binds only the caches that exist at start-up, so
 * the starter binds its own. This class needs Micrometer.
 *
 * <p>A registry keeps the first meter of each name and tags, whatever becomes of its cache. So when
 * a manager is rebuilt, destroyed or learns its bean's name, the meters are published anew.
 */
final class CacheMeters implements MeterBinder {
  private static final String MANAGER_TAG = "cache.manager";

  private final Managers managers;
  private final ListableBeanFactory beans;

  CacheMeters(Managers managers, ListableBeanFactory beans) {
    this.managers = managers;
    this.beans = beans;
  }

  @Override
  public void bindTo(MeterRegistry registry) {
    Publisher publisher = new Publisher(registry);
    managers.onChange(publisher::update);
    managers.forEach(
        manager -> manager.watch((name, cache) -> publisher.add(manager, name, cache)));
  }

  /** Answers Boot's {@code CacheMetricsRegistrar}; null for another provider's cache. */
  @Nullable MeterBinder binderFor(org.springframework.cache.Cache cache, Iterable<Tag> tags) {
    if (!ForwardingCache.isOurs(cache)) {
      return null;
    }
    Cache<?, ?> ours = (Cache<?, ?>) cache.getNativeCache();
    boolean published =
        Tags.of(tags).stream().anyMatch(this::namesAManagerBean)
            && managers.all().stream().anyMatch(manager -> manager.hasCreated(ours));
    return published ? registry -> {} : new LatchkeyMetrics(ours, cache.getName(), tags);
  }

  private boolean namesAManagerBean(Tag tag) {
    return tag.getKey().equals(MANAGER_TAG)
        && Arrays.stream(beans.getBeanNamesForType(CacheManager.class, true, false))
            .anyMatch(bean -> managerTag(bean).equals(tag.getValue()));
  }

  /** Boot's rule: the bean's name, less the suffix that most of them have. */
  private static String managerTag(@Nullable String bean) {
    return bean == null ? "latchkey" : bean.replaceFirst("(?i)(?<=.)cacheManager$", "");
  }

  /** Weak, since a manager that is not a bean may be dropped without a word. */
  private record Entry(
      WeakReference<LatchkeyCacheManager> manager, String name, WeakReference<Cache<?, ?>> cache) {}

  /** The meters in one registry. Of two caches with the same tags, the later is published. */
  private final class Publisher {
    private final MeterRegistry registry;
    private final List<Entry> entries = new ArrayList<>();
    private final Map<Tags, Entry> published = new HashMap<>();

    Publisher(MeterRegistry registry) {
      this.registry = registry;
    }

    synchronized void add(LatchkeyCacheManager manager, String name, Cache<?, ?> cache) {
      if (managers.all().contains(manager)) {
        Entry entry = new Entry(new WeakReference<>(manager), name, new WeakReference<>(cache));
        entries.add(entry);
        publish(tagsOf(manager, name), entry);
      }
    }

    synchronized void update() {
      List<LatchkeyCacheManager> live = managers.all();
      Map<Tags, Entry> wanted = new HashMap<>();
      for (Iterator<Entry> each = entries.iterator(); each.hasNext(); ) {
        Entry entry = each.next();
        LatchkeyCacheManager manager = entry.manager.get();
        if (manager == null || !live.contains(manager)) {
          each.remove();
        } else {
          wanted.put(tagsOf(manager, entry.name), entry);
        }
      }
      for (Tags tags : List.copyOf(published.keySet())) {
        if (!wanted.containsKey(tags)) {
          withdraw(tags);
        }
      }
      wanted.forEach(this::publish);
    }

    private Tags tagsOf(LatchkeyCacheManager manager, String name) {
      return Tags.of(MANAGER_TAG, managerTag(managers.beanNameOf(manager)), "name", name);
    }

    private void publish(Tags tags, Entry entry) {
      Cache<?, ?> cache = entry.cache.get();
      if (cache != null && !entry.equals(published.get(tags))) {
        withdraw(tags);
        published.put(tags, entry);
        LatchkeyMetrics.monitor(registry, cache, entry.name, tags);
      }
    }

    private void withdraw(Tags tags) {
      Entry entry = published.remove(tags);
      if (entry != null) {
        Search.in(registry).tags(tags).tag("cache", entry.name).meters().forEach(registry::remove);
      }
    }
  }
}

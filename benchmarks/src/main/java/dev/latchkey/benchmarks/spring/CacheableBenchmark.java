package dev.latchkey.benchmarks.spring;

import com.github.benmanes.caffeine.cache.Caffeine;
import dev.latchkey.benchmarks.caches.Contender;
import dev.latchkey.benchmarks.keys.Keys;
import dev.latchkey.benchmarks.keys.Zipf;
import dev.latchkey.spring.LatchkeyAutoConfiguration;
import java.util.Arrays;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.logging.Level;
import java.util.logging.Logger;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.BenchmarkMode;
import org.openjdk.jmh.annotations.Mode;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;
import org.openjdk.jmh.annotations.TearDown;
import org.openjdk.jmh.infra.ThreadParams;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.caffeine.CaffeineCacheManager;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;
import org.springframework.core.env.MapPropertySource;

/**
 * A hit through Spring's proxy, in a full cache. Both managers get the same spec; the starter
 * records statistics on top, as it does by default, and Caffeine does not.
 */
@State(Scope.Benchmark)
@BenchmarkMode(Mode.Throughput)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH sets the parameters and calls the set-up method.
public class CacheableBenchmark {
  private static final int ENTRIES = 1 << 14;
  private static final int SEQUENCE = 1 << 16;
  private static final Logger STARTER_LOG = Logger.getLogger("dev.latchkey.spring");

  @Param({"LATCHKEY", "CAFFEINE", "CAFFEINE_INLINE"})
  Contender contender;

  @Param("false")
  boolean sync;

  @Param("false")
  boolean expiry;

  private final Object[] sequence = new Object[SEQUENCE];
  private AnnotationConfigApplicationContext context;
  private Service service;

  @Setup
  public void start() {
    STARTER_LOG.setLevel(Level.WARNING);
    String spec = "maximumSize=" + ENTRIES + (expiry ? ",expireAfterWrite=10m" : "");
    context = new AnnotationConfigApplicationContext();
    context.register(Service.class);
    if (contender == Contender.LATCHKEY) {
      context
          .getEnvironment()
          .getPropertySources()
          .addFirst(new MapPropertySource("benchmark", Map.of("spring.cache.caffeine.spec", spec)));
      context.register(LatchkeyAutoConfiguration.class);
    } else {
      var manager = new CaffeineCacheManager();
      var builder = Caffeine.from(spec);
      manager.setCaffeine(
          contender == Contender.CAFFEINE_INLINE ? builder.executor(Runnable::run) : builder);
      context.registerBean(CacheManager.class, () -> manager);
    }
    context.refresh();
    service = context.getBean(Service.class);
    Object[] keys = Keys.ids(ENTRIES);
    Arrays.stream(keys).forEach(this::call);
    var zipf = new Zipf(ENTRIES, 0.99, 1);
    Arrays.setAll(sequence, unused -> keys[zipf.next()]);
    System.gc();
  }

  @TearDown
  public void verify() {
    int misses = service.calls() - ENTRIES;
    context.close();
    if (misses != 0) {
      throw new IllegalStateException(misses + " measured calls missed");
    }
  }

  @Benchmark
  public Object hit(Cursor cursor) {
    return call(sequence[cursor.position++ & (SEQUENCE - 1)]);
  }

  private Object call(Object key) {
    return sync ? service.sync(key) : service.plain(key);
  }

  /** A thread's place in the sequence. */
  @State(Scope.Thread)
  public static class Cursor {
    int position;

    @Setup
    public void spread(ThreadParams thread) {
      position = SEQUENCE / thread.getThreadCount() * thread.getThreadIndex();
    }
  }

  /** The application. */
  @EnableCaching
  public static class Service {
    private final AtomicInteger calls = new AtomicInteger();

    @Cacheable("values")
    public Object plain(Object key) {
      return calls.incrementAndGet();
    }

    @Cacheable(cacheNames = "values", sync = true)
    public Object sync(Object key) {
      return calls.incrementAndGet();
    }

    public int calls() {
      return calls.get();
    }
  }
}

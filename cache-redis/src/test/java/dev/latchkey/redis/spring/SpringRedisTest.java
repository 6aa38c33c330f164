package dev.latchkey.redis.spring;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.redis.KeyCodec;
import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.RedisInvalidation.State;
import dev.latchkey.redis.testing.Proxy;
import dev.latchkey.redis.testing.RedisServer;
import dev.latchkey.redis.testing.Topologies;
import dev.latchkey.spring.LatchkeyAutoConfiguration;
import dev.latchkey.spring.LatchkeyCacheListener;
import dev.latchkey.spring.LatchkeyCacheManager;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.time.DayOfWeek;
import java.time.Year;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.boot.SpringBootVersion;
import org.springframework.boot.autoconfigure.AutoConfigurations;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.test.context.FilteredClassLoader;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.CachePut;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.cache.transaction.TransactionAwareCacheManagerProxy;
import org.springframework.context.ApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.core.env.SystemEnvironmentPropertySource;
import org.springframework.data.redis.connection.RedisStaticMasterReplicaConfiguration;
import org.springframework.data.redis.connection.lettuce.LettuceConnectionFactory;
import org.springframework.test.util.ReflectionTestUtils;

/** The auto-configuration. The same compiled tests run on both Boots. */
class SpringRedisTest {
  @TempDir private Path folder;
  @AutoClose private Proxy link;
  private volatile RedisServer server;

  @Configuration(proxyBeanMethods = false)
  @EnableAutoConfiguration
  @EnableCaching
  @Import(Prices.class)
  static class Shop {
    @Bean
    KeyCodec<Year> yearCodec() {
      return KeyCodec.ofText("year", Year.class, Year::toString, Year::parse);
    }
  }

  @Configuration(proxyBeanMethods = false)
  @EnableCaching
  static class Caching {}

  /** Each method returns how many calls this instance has served, itself included. */
  public static class Prices {
    private final AtomicInteger calls = new AtomicInteger();

    @Cacheable("prices")
    public int plain(Year year, DayOfWeek day) {
      return calls.incrementAndGet();
    }

    @Cacheable(cacheNames = "prices", sync = true)
    public int synced(long id) {
      return calls.incrementAndGet();
    }

    @Cacheable("prices")
    public CompletableFuture<Integer> later(String id) {
      return CompletableFuture.completedFuture(calls.incrementAndGet());
    }

    @CachePut("prices")
    public int change(long id) {
      return calls.incrementAndGet();
    }

    @CacheEvict("prices")
    public void evict(Year year, DayOfWeek day) {}

    @CacheEvict(cacheNames = "prices", allEntries = true)
    public void evictAll() {}
  }

  @BeforeEach
  void takeAPort() throws IOException {
    link = new Proxy(() -> server == null ? 0 : server.port());
  }

  private ApplicationContextRunner shop(String... properties) {
    return new ApplicationContextRunner()
        .withUserConfiguration(Shop.class)
        .withPropertyValues(
            "spring.data.redis.host=" + RedisServer.HOST,
            "spring.data.redis.port=" + link.port(),
            "spring.data.redis.repositories.enabled=false",
            "latchkey.redis.enabled=true")
        .withPropertyValues(properties);
  }

  /** Only Latchkey's configuration, on a factory for this test's port. */
  private ApplicationContextRunner bare() {
    return withoutFactory()
        .withBean(
            LettuceConnectionFactory.class,
            () -> new LettuceConnectionFactory(RedisServer.HOST, link.port()));
  }

  private static ApplicationContextRunner withoutFactory() {
    return new ApplicationContextRunner()
        .withConfiguration(
            AutoConfigurations.of(
                LatchkeyAutoConfiguration.class, LatchkeyRedisAutoConfiguration.class));
  }

  @Test
  void discardedCacheLeavesItsNameToTheNext() {
    bare()
        .withPropertyValues("latchkey.redis.enabled=true")
        .run(
            context -> {
              var linker = context.getBean("latchkeyRedisLinker", LatchkeyCacheListener.class);
              Cache<Object, Object> first = Latchkey.newBuilder().build();
              linker.cacheCreated("rebuilt", first);

              linker.cacheDiscarded("rebuilt", first);
              linker.cacheCreated("rebuilt", Latchkey.newBuilder().build());

              assertThat(redis(context).unlink("rebuilt")).isTrue();
            });
  }

  @Test
  void runsOnTheExpectedBoot() {
    assertThat(SpringBootVersion.getVersion())
        .isEqualTo(System.getProperty("expected.boot.version"));
  }

  @Test
  void instancesShareWritesButNotFillsOverTlsWithAPassword() throws Exception {
    Certificate certificate = Certificate.create(folder);
    String tls = "--port 0 --tls-port PORT --tls-auth-clients no --requirepass sesame";
    String files = " --tls-cert-file certificate.pem --tls-key-file key.pem";
    ApplicationContextRunner shop =
        shop(
            "spring.data.redis.password=sesame",
            "spring.data.redis.ssl.bundle=redis",
            "spring.ssl.bundle.pem.redis.truststore.certificate=" + certificate.file().toUri(),
            "latchkey.redis.max-staleness=1h");
    try (var started = new RedisServer(folder, (tls + files).split(" ", -1))) {
      server = started;
      shop.run(
          one -> {
            shop.run(other -> exchange(one, other));
            // Within the hour, only a goodbye can do this.
            eventually("the other has left", () -> redis(one).stats().peerCount() == 0);
          });
    }
  }

  private static void exchange(ApplicationContext one, ApplicationContext other) {
    for (ApplicationContext context : List.of(one, other)) {
      eventually(
          "they have met",
          () ->
              redis(context).state() == State.CONNECTED && redis(context).stats().peerCount() == 1);
    }
    Prices here = one.getBean(Prices.class);
    Prices there = other.getBean(Prices.class);
    Year year = Year.of(2026);
    for (Prices prices : List.of(here, there, here, there)) {
      assertThat(prices.plain(year, DayOfWeek.MONDAY)).isEqualTo(1);
      assertThat(prices.synced(7)).isEqualTo(2);
      assertThat(prices.later("id").join()).isEqualTo(3);
    }

    // Messages keep their order, so anything sent for those fills would arrive before these.
    here.change(7);
    there.evict(year, DayOfWeek.MONDAY);
    for (ApplicationContext context : List.of(one, other)) {
      eventually("an arrival", () -> meter(context, "received") > 0 && meter(context, "sent") > 0);
    }
    assertThat(prices(one).asMap()).containsOnlyKeys(7L, "id");
    assertThat(prices(other).asMap()).containsOnlyKeys("id");
    assertThat(meter(one, "sent")).isEqualTo(1);
    assertThat(meter(one, "received")).isEqualTo(1);
    assertThat(meter(one, "key.failures")).isZero();
    assertThat(meter(one, "connected")).isEqualTo(1);
    assertThat(health(one)).startsWith("UP").contains("state=CONNECTED", "peers=1");

    there.evictAll();
    eventually("the clear arrives", () -> prices(one).asMap().isEmpty());
  }

  @Test
  void serviceStartsAndRunsWhileRedisIsDownAndSurvivesAPause() {
    shop("latchkey.redis.max-staleness=1s", "spring.application.name=shop")
        .run(
            context -> {
              Prices prices = context.getBean(Prices.class);
              prices.synced(1);
              eventually("every read loads", () -> !hits(prices));
              eventually("the meter says so", () -> meter(context, "suspended") == 1);
              assertThat(health(context)).startsWith("DOWN").contains("state=SUSPENDED");

              context.stop();
              context.start();
              try (var started = new RedisServer(folder)) {
                server = started;
                eventually("it connects", () -> health(context).startsWith("UP"));
                eventually("reads hit", () -> hits(prices));
                try (var redis = context.getBean(LettuceConnectionFactory.class).getConnection()) {
                  byte[] channel = "latchkey:shop".getBytes(UTF_8);
                  eventually("it listens there", () -> redis.publish(channel, new byte[1]) > 0);
                }
              }
            });
  }

  @Test
  void isOffByDefault() {
    bare().run(context -> assertThat(context).doesNotHaveBean(RedisInvalidation.class));
  }

  @Test
  @ExtendWith(OutputCaptureExtension.class)
  void warnsIfThereIsNoManagerToLink(CapturedOutput output) {
    var enabled = bare().withPropertyValues("latchkey.redis.enabled=true");
    enabled
        .withUserConfiguration(Caching.class)
        .run(context -> assertThat(context).hasSingleBean(LatchkeyCacheManager.class));
    assertThat(output).doesNotContain("does not supply the CacheManager");
    enabled.run(context -> assertThat(output).contains("does not supply the CacheManager"));
  }

  @Test
  @ExtendWith(OutputCaptureExtension.class)
  void aWrappedManagerIsLinked(CapturedOutput output) {
    BeanPostProcessor wrapper =
        new BeanPostProcessor() {
          @Override
          public Object postProcessAfterInitialization(Object bean, String name) {
            return bean instanceof CacheManager m ? new TransactionAwareCacheManagerProxy(m) : bean;
          }
        };
    bare()
        .withPropertyValues("latchkey.redis.enabled=true")
        .withUserConfiguration(Caching.class)
        .withBean(BeanPostProcessor.class, () -> wrapper)
        .run(
            context -> {
              Object cache = context.getBean(CacheManager.class).getCache("a").getNativeCache();
              assertThatThrownBy(() -> redis(context).link("again", (Cache<?, ?>) cache))
                  .hasMessageContaining("link");
            });
    assertThat(output).doesNotContain("does not supply the CacheManager");
  }

  @Test
  void healthIndicatorCanBeSwitchedOff() {
    bare()
        .withPropertyValues(
            "latchkey.redis.enabled=yes", "management.health.defaults.enabled=false")
        .run(
            context ->
                assertThat(context)
                    .hasSingleBean(RedisInvalidation.class)
                    .doesNotHaveBean("latchkeyRedisHealthIndicator"));
  }

  @Test
  void applicationsOwnInstanceIsPreferred() {
    withoutFactory()
        .withPropertyValues("latchkey.redis.enabled=true")
        .withBean("own", RedisInvalidation.class, RedisInvalidation.newBuilder(() -> null)::start)
        .run(
            context ->
                assertThat(context)
                    .hasSingleBean(RedisInvalidation.class)
                    .hasBean("latchkeyRedisLinker"));
  }

  @ParameterizedTest
  @CsvSource({
    "latchkey.redis.enabled=ture, latchkey.redis.enabled",
    "latchkey.redis.max-stalenes=1s, latchkey.redis.max-stalenes",
    "latchkey.redis.max.staleness=1s, latchkey.redis.max.staleness",
    "latchkey.redis.max-staleness=10, latchkey.redis.max-staleness",
    "latchkey.redis.peer-timeout=-1s, latchkey.redis.peer-timeout",
    "latchkey.redis.queue-capacity=0, latchkey.redis.queue-capacity",
    "latchkey.redis.turn-limit=0s, latchkey.redis.turn-limit",
    "latchkey.redis.lease-limit=0s, turnLimit must be",
    "latchkey.redis.namespace=, latchkey.redis.namespace",
    "latchkey.redis.password=sesame, spring.data.redis"
  })
  void badPropertyStopsStartUpByName(String property, String named) {
    bare()
        .withPropertyValues("latchkey.redis.enabled=true", property)
        .run(
            context -> {
              assertThat(context).getFailure().hasStackTraceContaining(named);
              assertThat(context).getFailure().message().doesNotContain("sesame");
            });
  }

  @Test
  void variablesAreCheckedButThoseOfThePlatformPass() {
    withVariables(Map.of("LATCHKEY_REDIS_ENABLD", "true"))
        .run(context -> assertThat(context).getFailure().hasMessageContaining("redis.enabld"));
    withVariables(
            Map.of(
                "LATCHKEY_REDIS_ENABLED", "true",
                "LATCHKEY_REDIS_QUEUE_CAPACITY", "5",
                "LATCHKEY_REDIS_SERVICE_HOST", "unused"))
        .run(
            context ->
                assertThat(context.getBean(RedisSettings.class).queueCapacity()).isEqualTo(5));
  }

  private ApplicationContextRunner withVariables(Map<String, Object> variables) {
    var source = new SystemEnvironmentPropertySource("test-systemEnvironment", variables);
    return bare()
        .withInitializer(context -> context.getEnvironment().getPropertySources().addFirst(source));
  }

  @Test
  void missingConnectionStopsStartUpWithAdvice() {
    var enabled = withoutFactory().withPropertyValues("latchkey.redis.enabled=true");
    for (var runner :
        List.of(
            enabled,
            enabled.withClassLoader(new FilteredClassLoader("org.springframework.data")))) {
      runner.run(
          context ->
              assertThat(context)
                  .getFailure()
                  .hasMessageContaining("spring-boot-starter-data-redis"));
    }
  }

  @Test
  void staticMasterReplicaConnectionStopsStartUpWithAdvice() {
    var nodes = new RedisStaticMasterReplicaConfiguration(RedisServer.HOST, link.port());
    withoutFactory()
        .withPropertyValues("latchkey.redis.enabled=true")
        .withBean(LettuceConnectionFactory.class, () -> new LettuceConnectionFactory(nodes))
        .run(
            context ->
                assertThat(context)
                    .getFailure()
                    .hasMessageContainingAll("static master/replica", "RedisInvalidation bean"));
  }

  @Test
  void sentinelAndClusterConnectionsWork() throws IOException {
    try (var primary = RedisServer.under(folder);
        var sentinel = Topologies.sentinelOf(primary, folder);
        var node = Topologies.cluster(folder, 1).get(0)) {
      for (ApplicationContextRunner shop :
          List.of(
              shop(
                  "spring.data.redis.sentinel.master=" + Topologies.PRIMARY_NAME,
                  "spring.data.redis.sentinel.nodes=" + RedisServer.HOST + ":" + sentinel.port()),
              shop("spring.data.redis.cluster.nodes=" + RedisServer.HOST + ":" + node.port()))) {
        var patient = shop.withPropertyValues("latchkey.redis.max-staleness=1h");
        patient.run(one -> patient.run(other -> exchange(one, other)));
      }
    }
  }

  @Test
  void metadataDescribesEveryProperty() throws IOException {
    var metadata = new StringBuilder();
    for (var file :
        getClass()
            .getClassLoader()
            .resources("META-INF/spring-configuration-metadata.json")
            .toList()) {
      try (var in = file.openStream()) {
        metadata.append(new String(in.readAllBytes(), UTF_8));
      }
    }
    for (String name :
        "enabled namespace max-staleness peer-timeout queue-capacity".split(" ", -1)) {
      assertThat(metadata).containsPattern("\"latchkey.redis." + name + "\",[^}]*\"description\"");
    }
  }

  private static boolean hits(Prices prices) {
    int first = prices.synced(1);
    return prices.synced(1) == first;
  }

  private static RedisInvalidation redis(ApplicationContext context) {
    return context.getBean(RedisInvalidation.class);
  }

  private static Cache<Object, Object> prices(ApplicationContext context) {
    return context.getBean(LatchkeyCacheManager.class).getNativeCache("prices");
  }

  private static double meter(ApplicationContext context, String name) {
    var meter = context.getBean(MeterRegistry.class).get("latchkey.redis." + name).meter();
    return meter.measure().iterator().next().getValue();
  }

  /** Asks as the actuator does, through classes that are in another package on each Boot. */
  private static String health(ApplicationContext context) {
    Object registry = context.getBean("healthContributorRegistry");
    Object indicator =
        ReflectionTestUtils.invokeMethod(registry, "getContributor", "latchkeyRedis");
    Object health = ReflectionTestUtils.invokeMethod(indicator, "health");
    return health.toString();
  }
}

package dev.latchkey.redis.spring;

import static dev.latchkey.redis.testing.Eventually.eventually;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.SECONDS;
import static java.util.stream.Collectors.toMap;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.annotation.JsonFormat;
import dev.latchkey.redis.RedisInvalidation;
import dev.latchkey.redis.RedisStats;
import dev.latchkey.redis.ValueCodec;
import dev.latchkey.redis.testing.RedisServer;
import dev.latchkey.spring.BulkCacheable;
import io.micrometer.core.instrument.MeterRegistry;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.LocalDate;
import java.time.OffsetDateTime;
import java.time.ZonedDateTime;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Future;
import java.util.concurrent.FutureTask;
import java.util.function.Supplier;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.springframework.boot.Banner;
import org.springframework.boot.WebApplicationType;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.boot.builder.SpringApplicationBuilder;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.Cacheable;
import org.springframework.cache.annotation.EnableCaching;
import org.springframework.context.ConfigurableApplicationContext;
import org.springframework.context.annotation.Bean;
import org.springframework.context.annotation.Configuration;
import org.springframework.context.annotation.Import;
import org.springframework.core.task.TaskDecorator;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** Two applications on one server. No turn runs out, so one that is not given up hangs a test. */
@Timeout(value = 90, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class SpringSharingTest {
  private static final Product TEA = new Product("tea", LocalDate.of(2024, 2, 29));
  private static final ThreadLocal<String> USER = new ThreadLocal<>();

  private static RedisServer server;
  private static ConfigurableApplicationContext first;
  private static ConfigurableApplicationContext second;

  private final Shop one = first.getBean(Shop.class);
  private final Shop other = second.getBean(Shop.class);

  public record Product(String name, LocalDate since) {}

  /** Has a codec bean, which marks what it decodes. */
  public record Price(String text) {}

  public static class Animal {
    public String name = "some";
  }

  public static class Dog extends Animal {}

  public record Visit(Animal animal, OffsetDateTime booked, ZonedDateTime due) {}

  public record Reminder(@JsonFormat(pattern = "yyyy/MM/dd HH:mm XXX") ZonedDateTime at) {}

  /** Each method returns what its caller supplies. */
  public static class Shop {
    @Cacheable(cacheNames = "products", key = "#p0", unless = "#result?.name() == 'secret'")
    public Product plain(String id, Supplier<Product> source) {
      return source.get();
    }

    @Cacheable(cacheNames = "products", key = "#p0", sync = true)
    public Optional<Product> synced(String id, Supplier<Product> source) {
      return Optional.ofNullable(source.get());
    }

    @Cacheable(cacheNames = "products", key = "#p0")
    public CompletableFuture<Product> later(
        String id, Supplier<CompletableFuture<Product>> source) {
      return source.get();
    }

    @Cacheable(cacheNames = "products", key = "#p0", sync = true)
    public CompletableFuture<Product> laterSynced(String id, Supplier<Product> source) {
      return completedFuture(source.get());
    }

    @Cacheable(cacheNames = "products", key = "#p0")
    public Mono<Product> mono(String id, Supplier<Mono<Product>> source) {
      return source.get();
    }

    @Cacheable(cacheNames = "products", key = "#p0")
    public Flux<Product> flux(String id, Supplier<Product> source) {
      return Flux.just(source.get(), source.get());
    }

    @Cacheable(cacheNames = "products", key = "#p0")
    public List<Long> numbers(String id, Supplier<List<Long>> source) {
      return source.get();
    }

    @BulkCacheable("products")
    public Map<String, Product> all(List<String> ids) {
      return ids.stream().collect(toMap(id -> id, id -> new Product("bulk", null)));
    }

    @CacheEvict("products")
    public void evict(String id) {}

    @Cacheable(cacheNames = "prices", key = "#p0")
    public Price price(String id, Supplier<Price> source) {
      return source.get();
    }

    @Cacheable(cacheNames = "animals", key = "#p0")
    public Animal animal(String id, Supplier<Animal> source) {
      return source.get();
    }

    @Cacheable(cacheNames = "visits", key = "#p0")
    public Visit visit(String id, Supplier<Visit> source) {
      return source.get();
    }

    @Cacheable(cacheNames = "reminders", key = "#p0")
    public Reminder reminder(String id, Supplier<Reminder> source) {
      return source.get();
    }

    @Cacheable(cacheNames = "local", key = "#p0")
    public String local(String id, Supplier<String> source) {
      return source.get();
    }
  }

  @Configuration(proxyBeanMethods = false)
  @EnableAutoConfiguration
  @EnableCaching
  @Import(Shop.class)
  static class Application {
    @Bean
    ValueCodec<Price> anyName() {
      return ValueCodec.ofText(Price::text, text -> new Price("decoded " + text));
    }

    @Bean
    ValueCodec<StringBuilder> notesCodec() {
      return ValueCodec.ofText(StringBuilder::toString, StringBuilder::new);
    }

    @Bean
    TaskDecorator carryUser() {
      return task -> {
        String user = USER.get();
        return () -> {
          USER.set(user);
          try {
            task.run();
          } finally {
            USER.remove();
          }
        };
      };
    }
  }

  @BeforeAll
  static void start(@TempDir Path folder) throws IOException {
    server = new RedisServer(folder);
    first = application();
    second = application();
    eventually("they have met", () -> stats(first).peerCount() + stats(second).peerCount() == 2);
    for (var context : List.of(first, second)) {
      eventually(
          "it reaches the shared level",
          () -> {
            context.getBean(Shop.class).price("probe " + System.nanoTime(), () -> new Price(""));
            return stats(context).turnCount() > 0;
          });
    }
  }

  private static ConfigurableApplicationContext application() {
    return new SpringApplicationBuilder(Application.class)
        .web(WebApplicationType.NONE)
        .bannerMode(Banner.Mode.OFF)
        .registerShutdownHook(false)
        .properties(
            "org.springframework.boot.logging.LoggingSystem=none",
            "spring.data.redis.host=" + RedisServer.HOST,
            "spring.data.redis.port=" + server.port(),
            "spring.data.redis.repositories.enabled=false",
            "latchkey.redis.enabled=true",
            "latchkey.redis.max-staleness=10m",
            "latchkey.redis.shared-timeout=1m",
            "latchkey.redis.turn-limit=10m",
            "latchkey.defaults.share=10m",
            "latchkey.caches.products.share=5m",
            "latchkey.caches.local.share=0")
        .run();
  }

  @AfterAll
  static void stop() throws Exception {
    for (AutoCloseable part : new AutoCloseable[] {first, second, server}) {
      if (part != null) {
        part.close();
      }
    }
  }

  private static RedisStats stats(ConfigurableApplicationContext context) {
    return context.getBean(RedisInvalidation.class).stats();
  }

  @SuppressWarnings("TypeParameterUnusedInFormals") // It never returns.
  private static <T> T never() {
    throw new AssertionError("The method was called");
  }

  @Test
  void everyKindOfMethodSharesWhatItLoads() {
    one.plain("a", () -> TEA);
    one.synced("b", () -> TEA);
    one.later("c", () -> completedFuture(TEA)).join();
    one.laterSynced("d", () -> TEA).join();
    one.mono("e", () -> Mono.just(TEA)).block();
    one.flux("f", () -> TEA).blockLast();
    one.all(List.of("g"));
    one.numbers("h", () -> List.of(1L, 2L));

    assertThat(other.all(List.of("a"))).isEqualTo(Map.of("a", TEA));
    assertThat(other.mono("b", () -> never()).block()).isEqualTo(TEA);
    assertThat(other.laterSynced("c", () -> never()).join()).isEqualTo(TEA);
    assertThat(other.later("d", () -> never()).join()).isEqualTo(TEA);
    assertThat(other.synced("e", () -> never())).contains(TEA);
    assertThat(other.flux("f", () -> never()).collectList().block()).containsExactly(TEA, TEA);
    assertThat(other.plain("g", () -> never()).name()).isEqualTo("bulk");
    assertThat(other.numbers("h", () -> never())).containsExactly(1L, 2L);
    assertThat(
            second
                .getBean(MeterRegistry.class)
                .get("latchkey.redis.shared.hits")
                .functionCounter()
                .count())
        .isGreaterThanOrEqualTo(8);
  }

  @Test
  void plainMethodWaitsForTheOtherInstance() throws Exception {
    var result = new CompletableFuture<Product>();
    var called = new CompletableFuture<Void>();
    var unused =
        one.later(
            "slow",
            () -> {
              called.complete(null);
              return result;
            });
    called.get(45, SECONDS);
    long waits = stats(second).turnWaitCount();

    var waiter = new FutureTask<>(() -> other.plain("slow", () -> never()));
    new Thread(waiter).start();
    eventually("the other waits", () -> stats(second).turnWaitCount() > waits);
    result.complete(TEA);

    assertThat(waiter.get(45, SECONDS)).isEqualTo(TEA);
  }

  @Test
  void nullIsShared() {
    assertThat(one.plain("unknown", () -> null)).isNull();

    assertThat(other.synced("unknown", () -> never())).isEmpty();
  }

  @Test
  void callThatStoresNothingLeavesNobodyWaiting() {
    var broken = new IllegalStateException("down");
    Supplier<Mono<Product>> throwing =
        () -> {
          throw broken;
        };

    one.plain("vetoed", () -> new Product("secret", null));
    assertThatThrownBy(() -> one.plain("threw", () -> throwing.get().block())).isSameAs(broken);
    assertThatThrownBy(
            () -> one.later("failed", () -> CompletableFuture.failedFuture(broken)).join())
        .hasCause(broken);
    assertThatThrownBy(() -> one.later("no future", () -> throwing.get().toFuture()).join())
        .hasCause(broken);
    assertThatThrownBy(() -> one.mono("error", () -> Mono.error(broken)).block()).isSameAs(broken);
    assertThatThrownBy(() -> one.mono("no mono", throwing).block()).isSameAs(broken);
    var unused = one.mono("not subscribed", Mono::never);
    var began = new CompletableFuture<Boolean>();
    var subscription =
        one.mono("disposed", () -> Mono.<Product>never().doOnSubscribe(s -> began.complete(true)))
            .subscribe();
    began.join();
    subscription.dispose();
    Future<Product> cancelled = one.later("cancelled", CompletableFuture::new);
    cancelled.cancel(false);

    assertThat(
            List.of(
                "vetoed",
                "threw",
                "failed",
                "no future",
                "error",
                "no mono",
                "not subscribed",
                "disposed",
                "cancelled"))
        .allSatisfy(id -> assertThat(other.plain(id, () -> TEA)).isEqualTo(TEA));
  }

  @Test
  void retriedMonoIsCached() {
    var attempts = List.of(Mono.<Product>error(new IOException()), Mono.just(TEA)).iterator();

    assertThat(one.mono("retried", attempts::next).retry(1).block()).isEqualTo(TEA);

    assertThat(other.plain("retried", () -> never())).isEqualTo(TEA);
  }

  @Test
  void asyncMethodKeepsItsCallersContext() {
    USER.set("ada");
    try {
      Supplier<Product> source = () -> new Product(USER.get(), null);
      assertThat(one.later("mine", () -> completedFuture(source.get())).join().name())
          .isEqualTo("ada");
      assertThat(one.laterSynced("mine too", source).join().name()).isEqualTo("ada");
    } finally {
      USER.remove();
    }
  }

  @Test
  void evictionDuringAPlainCallKeepsItsResultOutOfRedis() throws InterruptedException {
    long heard = stats(first).receivedCount();
    one.plain(
        "raced",
        () -> {
          other.evict("raced");
          eventually("it has arrived", () -> stats(first).receivedCount() > heard);
          return new Product("old", null);
        });

    assertThat(second.getBean(RedisInvalidation.class).awaitConfirmed(Duration.ofSeconds(45)))
        .isTrue();
    assertThat(other.plain("raced", () -> TEA)).isEqualTo(TEA);
    assertThat(one.plain("raced", () -> never())).isEqualTo(TEA);
  }

  @Test
  void methodMayCallAnotherWithTheSameKey() {
    assertThat(one.plain("nested", () -> one.plain("nested", () -> TEA))).isEqualTo(TEA);
  }

  @Test
  void codecBeanIsFoundByTypeOrByTheCachesName() {
    one.price("p", () -> new Price("3"));
    first.getBean(CacheManager.class).getCache("notes").get("n", () -> new StringBuilder("note"));

    assertThat(other.price("p", () -> never())).isEqualTo(new Price("decoded 3"));
    StringBuilder note =
        second.getBean(CacheManager.class).getCache("notes").get("n", () -> never());
    assertThat(note).hasToString("note");
  }

  @Test
  void subclassThatJsonWouldLoseStaysLocal() {
    long failures = stats(first).valueFailureCount();

    one.animal("rex", Dog::new);

    assertThat(other.animal("rex", Dog::new)).isInstanceOf(Dog.class);
    assertThat(stats(first).valueFailureCount()).isEqualTo(failures + 1);
  }

  @Test
  void subclassInsideARecordStaysLocalToo() {
    one.visit("dog", () -> new Visit(new Dog(), null, null));

    assertThat(other.visit("dog", () -> new Visit(null, null, null)).animal()).isNull();
  }

  @Test
  void timesKeepTheirOffsetAndZone() {
    var due = ZonedDateTime.parse("2025-10-26T02:30:00.123456789+01:00[Europe/Oslo]");
    var visit = new Visit(null, due.toOffsetDateTime(), due);
    one.visit("times", () -> visit);

    assertThat(other.visit("times", () -> never())).isEqualTo(visit);
  }

  @Test
  void timeWithAPatternOfItsOwnIsShared() {
    var reminder = new Reminder(ZonedDateTime.parse("2025-10-26T02:30+01:00"));
    one.reminder("r", () -> reminder);

    assertThat(other.reminder("r", () -> never())).isEqualTo(reminder);
  }

  @Test
  void cacheCanBeExempted() {
    one.local("k", () -> "first");

    assertThat(other.local("k", () -> "second")).isEqualTo("second");
  }
}

package dev.latchkey.spring;

import static java.util.concurrent.CompletableFuture.completedFuture;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.spring.Shop.Item;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.CacheConfig;
import org.springframework.cache.annotation.CacheEvict;
import org.springframework.cache.annotation.CachePut;
import org.springframework.cache.interceptor.CacheResolver;
import org.springframework.cache.transaction.TransactionAwareCacheDecorator;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionStatus;
import org.springframework.transaction.support.TransactionTemplate;
import reactor.core.publisher.Mono;

/** What a putting or evicting method leaves in the cache when it fails, or changes its argument. */
class WritingMethodTest extends RunningApp {
  private final TransactionTemplate transaction =
      new TransactionTemplate(
          new DataSourceTransactionManager(new DriverManagerDataSource("jdbc:h2:mem:")));
  private final Item item = Item.of(1, 10);
  private Writes writes;

  @Override
  void start(String... properties) {
    context.registerBean(PlatformTransactionManager.class, transaction::getTransactionManager);
    context.registerBean(Writes.class);
    context.registerBean(
        "decorated",
        CacheResolver.class,
        () ->
            call ->
                List.of(
                    new TransactionAwareCacheDecorator(
                        context.getBean(CacheManager.class).getCache("a"))));
    super.start(properties);
    writes = context.getBean(Writes.class);
  }

  private void fail() {
    throw new IllegalStateException("constraint");
  }

  private Runnable inItsOwnTransaction(Consumer<TransactionStatus> work) {
    return () -> transaction.executeWithoutResult(work);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aFailedWriteEvictsTheObjectThatItMayHaveEditedAndNoOther(boolean afterCommit) {
    start("latchkey.evict-after-commit=" + afterCommit);
    Runnable rollBack = inItsOwnTransaction(status -> fail());
    Map<String, Runnable> failures =
        Map.of(
            "transaction inside", () -> writes.change(1, rollBack),
            "key from the result", () -> writes.save(item, this::fail),
            "all entries", () -> writes.saveAndClear(item, this::fail),
            "decorator", inItsOwnTransaction(status -> writes.changeDecorated(1, this::fail)));
    cache.put(2L, Item.of(2, 10));
    failures.forEach(
        (name, failure) -> {
          cache.put(1L, item);
          assertThatThrownBy(failure::run).hasMessage("constraint");
          assertThat(cache.asMap()).as(name).containsOnlyKeys(2L);
        });

    assertThatThrownBy(() -> writes.change(2, this::fail)).hasMessage("constraint");
    cache.put(1L, "immutable");
    assertThatThrownBy(() -> writes.change(1, rollBack)).hasMessage("constraint");
    assertThat(cache.asMap()).containsOnlyKeys(1L, 2L);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aPutIsNotCachedIfItsMethodRolledBackAndReturned(boolean afterCommit) {
    start("latchkey.evict-after-commit=" + afterCommit);
    Runnable rollBack = inItsOwnTransaction(TransactionStatus::setRollbackOnly);
    writes.save(item, rollBack);
    assertThat(cache.asMap()).isEmpty();

    CompletableFuture<Item> later = new CompletableFuture<>();
    var unused = writes.saveLater(later, rollBack);
    later.complete(item);
    assertThat(cache.asMap()).isEmpty();

    writes.save(item, inItsOwnTransaction(status -> {}));
    assertThat(cache.asMap()).containsOnlyKeys(1L);
  }

  @Test
  void aPutThatTheCacheRefusesLeavesNoOldValue() {
    start("latchkey.defaults.allow-null-values=false");
    cache.put("k", "old");
    assertThatThrownBy(() -> methods.put("k", null)).isInstanceOf(IllegalArgumentException.class);
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void anAsyncPutSeesTheIdThatItsMethodGenerated() {
    start();
    writes.insert(new Row()).block();
    writes.insertAtOnce(new Row()).join();
    assertThat(cache.asMap()).containsOnlyKeys("row:7", 8L);
  }

  @Test
  void theRollbackOfWhoeverCompletesAFutureDoesNotDropItsEviction() {
    start("latchkey.evict-after-commit=true");
    cache.put(1L, "old");
    CompletableFuture<Void> done = new CompletableFuture<>();
    var unused = writes.changeLater(1, done);
    transaction.executeWithoutResult(
        status -> {
          done.complete(null);
          status.setRollbackOnly();
        });
    assertThat(cache.asMap()).isEmpty();
  }

  /** Gets its id when it is saved. */
  public static final class Row {
    private Long id;

    public Long getId() {
      return id;
    }

    Row withId(long generated) {
      id = generated;
      return this;
    }
  }

  @CacheConfig(cacheNames = "a")
  public static class Writes {
    @CacheEvict(key = "#p0")
    public void change(long id, Runnable body) {
      body.run();
    }

    @CacheEvict(key = "#p0", cacheResolver = "decorated")
    public void changeDecorated(long id, Runnable body) {
      body.run();
    }

    @CacheEvict(key = "#p0")
    public CompletableFuture<Void> changeLater(long id, CompletableFuture<Void> done) {
      return done;
    }

    @CachePut(key = "#result.id")
    public Item save(Item item, Runnable body) {
      body.run();
      return item;
    }

    @CachePut(key = "#result.id")
    public CompletableFuture<Item> saveLater(CompletableFuture<Item> saved, Runnable body) {
      body.run();
      return saved;
    }

    @CacheEvict(allEntries = true)
    public void saveAndClear(Item item, Runnable body) {
      body.run();
    }

    @CachePut(key = "'row:' + #p0.getId()")
    public Mono<Row> insert(Row row) {
      return Mono.fromSupplier(() -> row.withId(7));
    }

    @CachePut(key = "#p0.id", condition = "#p0.id != null")
    public CompletableFuture<Row> insertAtOnce(Row row) {
      return completedFuture(row.withId(8));
    }
  }
}

package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.junit.jupiter.params.provider.Arguments.arguments;
import static org.mockito.ArgumentMatchers.any;
import static org.mockito.ArgumentMatchers.eq;

import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.mockito.Mockito;
import org.springframework.cache.CacheManager;
import org.springframework.cache.annotation.CachingConfigurer;
import org.springframework.cache.interceptor.CacheErrorHandler;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.transaction.PlatformTransactionManager;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.transaction.support.TransactionTemplate;
import reactor.core.publisher.Mono;

class TransactionTest extends RunningApp {
  private static final String DEFAULT = "latchkey.enabled=true";
  private static final String AFTER_COMMIT = "latchkey.evict-after-commit=true";

  private final TransactionTemplate transaction =
      new TransactionTemplate(
          new DataSourceTransactionManager(new DriverManagerDataSource("jdbc:h2:mem:")));

  @Test
  void evictionIsImmediateByDefault() {
    start();
    cache.put("k", "old");
    transaction.executeWithoutResult(
        status -> {
          methods.evict("k");
          assertThat(cache.asMap()).isEmpty();
        });
  }

  @Test
  void byDefaultARollbackEvictsWhatAnnotationsPutAndNothingElse() {
    start();
    cache.put("hit", "committed");
    transaction.executeWithoutResult(
        status -> {
          methods.put("put", "uncommitted");
          methods.jsr107Put("jsr107Put", "uncommitted");
          methods.bulk(List.of("hit"));
          context.getBean(CacheManager.class).getCache("a").put("by hand", "meant to stay");
          assertThat(cache.asMap()).hasSize(4);
          status.setRollbackOnly();
        });
    assertThat(cache.asMap()).containsOnlyKeys("hit", "by hand");
    assertThat(TransactionSynchronizationManager.getResourceMap()).isEmpty();
  }

  @Test
  void aReadOnlyTransactionsResultOutlivesItsRollback() {
    start();
    transaction.setReadOnly(true);
    transaction.executeWithoutResult(
        status -> {
          read("plain", "row");
          status.setRollbackOnly();
        });
    assertThat(cache.asMap()).containsKey("k");
  }

  @ParameterizedTest
  @ValueSource(ints = {100, 1_000_000})
  void aRollbackOfAnyNumberOfResultsEvictsOnlyThose(int maximum) {
    start("latchkey.defaults.maximum-size=" + maximum);
    var view = context.getBean(CacheManager.class).getCache("a");
    transaction.executeWithoutResult(
        status -> {
          for (int id = 0; id < ExposedKeys.FIRST_SWEEP + 2; id++) {
            view.get(id, () -> "uncommitted");
          }
          cache.policy().eviction().orElseThrow().setMaximum(1_000_000);
          cache.put("other", "committed");
          status.setRollbackOnly();
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("other", "committed"));
  }

  @ParameterizedTest
  @ValueSource(strings = {"plain", "sync", "future", "syncFuture", "mono", "jsr107", "bulk"})
  void aRollbackLeavesAValueThatReplacedItsOwn(String kind) {
    start();
    transaction.executeWithoutResult(
        status -> {
          read(kind, "uncommitted");
          Apps.onAnotherThread(() -> methods.put("k", "committed")).join();
          status.setRollbackOnly();
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "committed"));
  }

  @Test
  void aRollbackInTheMiddleOfAnAsyncStoreStillEvictsIt() {
    CompletableFuture<Void> weighing = new CompletableFuture<>();
    CompletableFuture<Integer> weight = new CompletableFuture<>();
    context.registerBean(
        LatchkeyCustomizer.class,
        () ->
            (name, builder) ->
                builder
                    .maximumWeight(9)
                    .weigher(
                        (key, value) -> {
                          weighing.complete(null);
                          return weight.join();
                        }));
    start();
    CompletableFuture<String> row = new CompletableFuture<>();
    CompletableFuture<Boolean> storing =
        transaction.execute(
            status -> {
              var unused = methods.future("k", () -> row);
              var result = Apps.onAnotherThread(() -> row.complete("uncommitted"));
              weighing.join();
              status.setRollbackOnly();
              return result;
            });
    weight.complete(1);
    storing.join();
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void aLongTransactionHoldsNoMoreResultsThanTheCacheWould() {
    start(AFTER_COMMIT, "latchkey.defaults.maximum-size=10");
    transaction.executeWithoutResult(
        status -> {
          read("plain", "first");
          for (int id = 0; id < 10; id++) {
            var unused = methods.future("id " + id, () -> CompletableFuture.completedFuture("row"));
          }
          assertThat(read("plain", "again")).isEqualTo("again");
        });
    assertThat(cache.asMap()).hasSize(10);
  }

  @Test
  void moreWritesThanAreRememberedClearTheCacheAtTheCommit() {
    start(AFTER_COMMIT);
    cache.put("k", "old");
    var view = context.getBean(CacheManager.class).getCache("a");
    transaction.executeWithoutResult(
        status -> {
          view.put("k", "forgotten");
          for (int id = 1; id < PendingChanges.USUAL_LIMIT; id++) {
            view.evict(id);
          }
          view.put("last", "new");
          assertThat(view.get("k")).isNull();
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("last", "new"));
  }

  @ParameterizedTest
  @MethodSource("everyKindInBothSetUps")
  void aSecondDatabaseDoesNotCommitTheFirstsRow(String kind, String setUp) {
    context.registerBean(PlatformTransactionManager.class, transaction::getTransactionManager);
    start(setUp);
    TransactionTemplate audit = secondDatabase();
    for (boolean readOnly : List.of(false, true)) {
      audit.setReadOnly(readOnly);
      transaction.executeWithoutResult(
          status -> {
            audit.executeWithoutResult(inner -> read(kind, "undone"));
            status.setRollbackOnly();
          });
      assertThat(cache.asMap()).isEmpty();
    }
    transaction.executeWithoutResult(
        status -> audit.executeWithoutResult(inner -> read(kind, "kept")));
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "kept"));
  }

  @Test
  void writesReachAcrossASecondDatabasesTransaction() {
    start(AFTER_COMMIT);
    cache.put("k", "old");
    transaction.executeWithoutResult(
        status -> {
          methods.put("k", "outer");
          secondDatabase()
              .executeWithoutResult(
                  inner -> {
                    assertThat(read("plain", NOT_CALLED)).isEqualTo("outer");
                    methods.evict("inner");
                  });
          cache.put("inner", "read before the outer commit");
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "outer"));
  }

  private static TransactionTemplate secondDatabase() {
    return new TransactionTemplate(
        new DataSourceTransactionManager(new DriverManagerDataSource("jdbc:h2:mem:")));
  }

  @ParameterizedTest
  @CsvSource({"false, false", "false, true", "true, false", "true, true"})
  void anAsyncPutFollowsItsTransactionFromAnyThread(boolean rollBack, boolean afterCommit) {
    start(afterCommit ? AFTER_COMMIT : DEFAULT);
    CompletableFuture<String> during = new CompletableFuture<>();
    CompletableFuture<String> after = new CompletableFuture<>();
    transaction.executeWithoutResult(
        status -> {
          var unusedFirst = methods.putLater("during", during);
          var unusedSecond = methods.putLater("after", after);
          Apps.onAnotherThread(() -> during.complete("row")).join();
          assertThat(cache.asMap()).hasSize(afterCommit ? 0 : 1);
          if (rollBack) {
            status.setRollbackOnly();
          }
        });
    after.complete("row");
    assertThat(cache.asMap()).hasSize(rollBack ? 0 : 2);
  }

  @Test
  void aPutThatFailsAtTheCommitGoesToTheErrorHandler() {
    CacheErrorHandler handler = Mockito.mock(CacheErrorHandler.class);
    context.registerBean(
        CachingConfigurer.class,
        () ->
            new CachingConfigurer() {
              @Override
              public CacheErrorHandler errorHandler() {
                return handler;
              }
            });
    context.registerBean(
        LatchkeyCustomizer.class,
        () -> (name, builder) -> builder.maximumWeight(9).weigher((key, value) -> -1));
    start(AFTER_COMMIT);
    transaction.executeWithoutResult(status -> methods.put("k", "bad"));
    Mockito.verify(handler).handleCachePutError(any(), any(), eq("k"), eq("bad"));
  }

  @Test
  void anOldRowReadBeforeTheCommitIsEvicted() {
    start(AFTER_COMMIT);
    transaction.executeWithoutResult(
        status -> {
          methods.evict("k");
          Apps.onAnotherThread(() -> methods.plain("k", () -> "old")).join();
          assertThat(cache.asMap()).containsKey("k");
        });
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void writesKeepTheirOrder() {
    start(AFTER_COMMIT);
    methods.put("cleared", "old");
    transaction.executeWithoutResult(
        status -> {
          methods.clear();
          methods.evict("k");
          methods.put("k", "new");
          assertThat(cache.asMap()).isEqualTo(Map.of("cleared", "old"));
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "new"));
  }

  @Test
  void aRollbackChangesNothing() {
    start(AFTER_COMMIT);
    methods.put("k", "old");
    transaction.executeWithoutResult(
        status -> {
          methods.clear();
          methods.put("k", "new");
          status.setRollbackOnly();
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "old"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void aNestedPutIsCachedUnlessItIsRolledBack(boolean rollBack) {
    start(AFTER_COMMIT);
    methods.put("k", "old");
    var nested = new TransactionTemplate(transaction.getTransactionManager());
    nested.setPropagationBehavior(TransactionDefinition.PROPAGATION_NESTED);
    transaction.executeWithoutResult(
        outer -> {
          nested.executeWithoutResult(
              inner -> {
                methods.put("k", "nested");
                if (rollBack) {
                  inner.setRollbackOnly();
                }
              });
          methods.put("later", "new");
        });
    assertThat(cache.asMap())
        .isEqualTo(rollBack ? Map.of("later", "new") : Map.of("later", "new", "k", "nested"));
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anImmediateEvictionBeatsEarlierPutsButNotLaterOnes(boolean all) {
    start(AFTER_COMMIT);
    var view = context.getBean(CacheManager.class).getCache("a");
    view.put("k", "old");
    transaction.executeWithoutResult(
        status -> {
          view.put("k", "deleted");
          assertThat(all ? view.invalidate() : view.evictIfPresent("k")).isTrue();
          assertThat(cache.asMap()).isEmpty();
          view.put("later", "new");
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("later", "new"));
  }

  /** Reads "k" through one kind of method, whose source holds {@code row}. */
  private String read(String kind, String row) {
    return read(kind, () -> row);
  }

  private String read(String kind, Callable<String> source) {
    try {
      return switch (kind) {
        case "plain" -> methods.plain("k", source);
        case "sync" -> methods.sync("k", source);
        case "future" -> methods.future("k", Mono.fromCallable(source)::toFuture).join();
        case "syncFuture" -> methods.syncFuture("k", Mono.fromCallable(source)::toFuture).join();
        case "mono" -> methods.mono("k", Mono.fromCallable(source)).block();
        case "jsr107" -> methods.jsr107("k", source);
        default -> {
          methods.bulkSource(ids -> Map.of("k", Mono.fromCallable(source).block()));
          yield methods.bulk(List.of("k")).get("k");
        }
      };
    } catch (Exception e) {
      throw new IllegalStateException(e);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"plain", "sync", "future", "syncFuture", "mono", "jsr107", "bulk"})
  void aTransactionSeesItsOwnChangeAndNobodyElseDoes(String kind) {
    start(AFTER_COMMIT);
    cache.put("k", "committed");
    transaction.executeWithoutResult(
        status -> {
          methods.evict("k");
          assertThat(read(kind, "uncommitted")).isEqualTo("uncommitted");
          assertThat(read(kind, NOT_CALLED)).isEqualTo("uncommitted");
          assertThat(cache.asMap()).isEqualTo(Map.of("k", "committed"));
          status.setRollbackOnly();
        });
    assertThat(read(kind, NOT_CALLED)).isEqualTo("committed");
  }

  static Stream<Arguments> everyKindInBothSetUps() {
    return Stream.of("plain", "sync", "future", "syncFuture", "mono", "jsr107", "bulk")
        .flatMap(kind -> Stream.of(arguments(kind, DEFAULT), arguments(kind, AFTER_COMMIT)));
  }

  @ParameterizedTest
  @MethodSource("everyKindInBothSetUps")
  void whatATransactionReadStaysOnlyIfItCommits(String kind, String setUp) {
    start(setUp);
    transaction.executeWithoutResult(
        status -> {
          read(kind, "undone");
          status.setRollbackOnly();
        });
    assertThat(cache.asMap()).isEmpty();
    transaction.executeWithoutResult(status -> read(kind, "kept"));
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "kept"));
  }

  @ParameterizedTest
  @MethodSource("everyKindInBothSetUps")
  void aRollbackToASavepointDropsWhatWasRead(String kind, String setUp) {
    start(setUp);
    transaction.executeWithoutResult(
        outer -> {
          Object savepoint = outer.createSavepoint();
          read(kind, "undone");
          outer.rollbackToSavepoint(savepoint);
          assertThat(read(kind, "row")).isEqualTo("row");
        });
    assertThat(cache.asMap()).doesNotContainValue("undone");
  }

  @Test
  void aLoadInsideAnEvictingMethodIsNotShared() {
    start(AFTER_COMMIT);
    transaction.executeWithoutResult(
        status ->
            methods.evictAfter(
                "other",
                () -> {
                  read("sync", "uncommitted");
                  assertThat(cache.asMap()).isEmpty();
                }));
    assertThat(cache.asMap()).containsKey("k");
  }

  @Test
  void aReadOnlyTransactionCachesAtOnce() {
    start(AFTER_COMMIT);
    transaction.setReadOnly(true);
    transaction.executeWithoutResult(
        status -> {
          read("plain", "row");
          assertThat(cache.asMap()).containsKey("k");
        });
  }

  @Test
  void anotherThreadsEvictionBeatsAResultThatWaitsForTheCommit() {
    start(AFTER_COMMIT);
    Callable<Boolean> evict = () -> context.getBean(CacheManager.class).getCache("a").invalidate();
    transaction.executeWithoutResult(
        status -> {
          read("plain", "old");
          Apps.onAnotherThread(evict).join();
          assertThat(read("plain", "newer")).isEqualTo("newer");
          Apps.onAnotherThread(evict).join();
        });
    assertThat(cache.asMap()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource({"false, false", "false, true", "true, false", "true, true"})
  void aResultThatComesAfterItsTransactionFollowsItsOutcome(boolean rollBack, boolean afterCommit) {
    start(afterCommit ? AFTER_COMMIT : DEFAULT);
    CompletableFuture<String> row = new CompletableFuture<>();
    transaction.executeWithoutResult(
        status -> {
          var unused = methods.future("k", () -> row);
          if (rollBack) {
            status.setRollbackOnly();
          }
        });
    row.complete("row");
    assertThat(cache.asMap()).hasSize(rollBack ? 0 : 1);
  }

  @Test
  void anInnerTransactionHasChangesOfItsOwn() {
    start(AFTER_COMMIT);
    var inner = new TransactionTemplate(transaction.getTransactionManager());
    inner.setPropagationBehavior(TransactionDefinition.PROPAGATION_REQUIRES_NEW);
    transaction.executeWithoutResult(
        outer -> {
          methods.put("k", "outer");
          inner.executeWithoutResult(status -> assertThat(read("plain", "row")).isEqualTo("row"));
          assertThat(read("plain", NOT_CALLED)).isEqualTo("outer");
          outer.setRollbackOnly();
        });
    assertThat(cache.asMap()).isEqualTo(Map.of("k", "row"));
    assertThat(TransactionSynchronizationManager.getResourceMap()).isEmpty();
  }

  @Test
  void aPutThatFailsAtTheCommitLosesNoEvictionOrCallback() {
    context.registerBean(
        LatchkeyCustomizer.class,
        () ->
            (name, builder) ->
                builder.maximumWeight(9).weigher((key, value) -> value.equals("bad") ? -1 : 1));
    start(AFTER_COMMIT);
    cache.putAll(Map.of("first", "old", "second", "old"));
    TransactionSynchronization applications = Mockito.mock(TransactionSynchronization.class);
    assertThatThrownBy(
            () ->
                transaction.executeWithoutResult(
                    status -> {
                      methods.put("first", "bad");
                      methods.evict("second");
                      TransactionSynchronizationManager.registerSynchronization(applications);
                    }))
        .hasMessageContaining("-1");
    Mockito.verify(applications).afterCommit();
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void anEvictionFromAnAfterCommitCallbackIsNotLost() {
    start(AFTER_COMMIT);
    methods.put("k", "old");
    transaction.executeWithoutResult(
        status ->
            TransactionSynchronizationManager.registerSynchronization(
                new TransactionSynchronization() {
                  @Override
                  public void afterCommit() {
                    methods.evict("k");
                  }
                }));
    assertThat(cache.asMap()).isEmpty();
  }

  @Test
  void theCallbackOfATimeoutDoesNotHoldUpOtherTimers() {
    start(AFTER_COMMIT, "latchkey.defaults.load-timeout=50ms");
    CompletableFuture<Boolean> otherTimerFired =
        transaction.execute(
            status -> {
              methods.evict("k");
              return methods
                  .syncFuture("k", CompletableFuture::new)
                  .handle(
                      (value, timeout) ->
                          new CompletableFuture<Boolean>()
                              .completeOnTimeout(true, 1, TimeUnit.MILLISECONDS)
                              .join());
            });
    assertThat(otherTimerFired).succeedsWithin(1, TimeUnit.MINUTES).isEqualTo(true);
  }
}

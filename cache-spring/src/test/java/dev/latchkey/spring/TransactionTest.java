package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.transaction.TransactionDefinition;
import org.springframework.transaction.support.TransactionSynchronization;
import org.springframework.transaction.support.TransactionSynchronizationManager;
import org.springframework.transaction.support.TransactionTemplate;

class TransactionTest extends RunningApp {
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
    var view = new SpringCache("view", cache, true, null, new AfterCommitWriter());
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
}

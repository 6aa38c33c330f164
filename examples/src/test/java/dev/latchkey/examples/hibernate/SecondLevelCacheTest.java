package dev.latchkey.examples.hibernate;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.hibernate.annotations.CacheConcurrencyStrategy.NONSTRICT_READ_WRITE;
import static org.hibernate.annotations.CacheConcurrencyStrategy.READ_ONLY;
import static org.hibernate.annotations.CacheConcurrencyStrategy.READ_WRITE;
import static org.hibernate.annotations.CacheConcurrencyStrategy.TRANSACTIONAL;

import dev.latchkey.jcache.LatchkeyCachingProvider;
import jakarta.persistence.Entity;
import jakarta.persistence.Id;
import jakarta.persistence.MappedSuperclass;
import jakarta.persistence.OptimisticLockException;
import jakarta.persistence.Version;
import java.util.Collections;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import javax.cache.CacheManager;
import org.hibernate.Session;
import org.hibernate.SessionFactory;
import org.hibernate.annotations.Cache;
import org.hibernate.annotations.JdbcTypeCode;
import org.hibernate.cfg.Configuration;
import org.hibernate.type.SqlTypes;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * Each of Hibernate's concurrency strategies, and its query cache, on a provider with no settings.
 */
@Timeout(600)
class SecondLevelCacheTest {
  /** Only transactions that roll back write this. */
  private static final int NEVER_COMMITTED = -1;

  private static final AtomicLong IDS = new AtomicLong();
  private static final CacheManager CACHES = new LatchkeyCachingProvider().getCacheManager();
  private static SessionFactory sessions;

  private final long id = IDS.incrementAndGet();

  @MappedSuperclass
  public abstract static class Stock {
    @Id long id;
    @Version int version;
    int amount;
    byte[] label = {1};
  }

  @Entity(name = "ReadOnly")
  @Cache(usage = READ_ONLY, region = "ReadOnly")
  public static class ReadOnly extends Stock {}

  @Entity(name = "Nonstrict")
  @Cache(usage = NONSTRICT_READ_WRITE, region = "Nonstrict")
  public static class Nonstrict extends Stock {}

  @Entity(name = "Shelved")
  public static class Shelved extends Stock {
    @JdbcTypeCode(SqlTypes.JSON)
    Shelf shelf = new Shelf(7);
  }

  /** Not serializable. */
  public record Shelf(int number) {}

  @Entity(name = "ReadWrite")
  @Cache(usage = READ_WRITE, region = "ReadWrite")
  public static class ReadWrite extends Stock {}

  @Entity(name = "Transactional")
  @Cache(usage = TRANSACTIONAL, region = "Transactional")
  public static class Transactional extends Stock {}

  @BeforeAll
  static void start() {
    Configuration configuration =
        new Configuration()
            .addAnnotatedClasses(
                ReadOnly.class,
                Nonstrict.class,
                ReadWrite.class,
                Transactional.class,
                Shelved.class)
            .setProperty("hibernate.connection.url", "jdbc:h2:mem:stock;LOCK_TIMEOUT=600000")
            .setProperty("hibernate.hbm2ddl.auto", "create")
            .setProperty("hibernate.generate_statistics", "true")
            .setProperty("hibernate.cache.region.factory_class", "jcache")
            .setProperty("hibernate.cache.use_query_cache", "true")
            .setProperty("hibernate.javax.cache.missing_cache_strategy", "create");
    configuration.getProperties().put("hibernate.javax.cache.cache_manager", CACHES);
    sessions = configuration.buildSessionFactory();
  }

  @AfterAll
  static void stop() {
    sessions.close();
  }

  @ParameterizedTest
  @ValueSource(classes = {ReadOnly.class, Nonstrict.class, ReadWrite.class, Transactional.class})
  void entityIsCachedByReferenceAndStillSafeFromItsReaders(Class<? extends Stock> type)
      throws Exception {
    insert(type);
    read(type).label[0] = 2;
    long statements = statements();

    read(type).label[0] = 3;

    assertThat(read(type).label).containsExactly(1);
    assertThat(statements()).isEqualTo(statements);
    javax.cache.Cache<Object, Object> region = CACHES.getCache(type.getSimpleName());
    var entry = region.iterator().next();
    assertThat(region.get(entry.getKey())).isSameAs(entry.getValue());
  }

  @ParameterizedTest
  @ValueSource(classes = {Nonstrict.class, ReadWrite.class})
  void updateIsSeenOnlyOnceItIsCommitted(Class<? extends Stock> type) throws Exception {
    insert(type);

    whileFlushed(type, NEVER_COMMITTED, false, () -> assertThat(read(type).amount).isZero());
    assertThat(read(type).amount).isZero();

    whileFlushed(type, 5, true, () -> assertThat(read(type).amount).isZero());
    assertThat(read(type).amount).isEqualTo(5);
  }

  /** JCache has no transactions, so this strategy fails with any provider, as the manual says. */
  @Test
  void transactionalStrategyShowsAnUpdateThatWasRolledBack() throws Exception {
    insert(Transactional.class);

    Runnable dirty = () -> assertThat(read(Transactional.class).amount).isEqualTo(NEVER_COMMITTED);
    whileFlushed(Transactional.class, NEVER_COMMITTED, false, dirty);

    dirty.run();
  }

  @Test
  void readOnlyEntityRefusesConcurrentUpdatesAndKeepsItsValue() throws Exception {
    insert(ReadOnly.class);

    inParallel(
        () -> {
          assertThatThrownBy(() -> whileFlushed(ReadOnly.class, 5, true, () -> {}))
              .hasStackTraceContaining("read-only");
          assertThat(read(ReadOnly.class).amount).isZero();
        });
  }

  @ParameterizedTest
  @ValueSource(classes = {ReadOnly.class, Nonstrict.class, ReadWrite.class})
  void insertThatIsRolledBackLeavesNothing(Class<? extends Stock> type) throws Exception {
    try (Session session = sessions.openSession()) {
      session.beginTransaction();
      session.persist(make(type));
      session.flush();
      assertThat(read(type)).isNull();
      session.getTransaction().rollback();
    }

    assertThat(read(type)).isNull();
  }

  @ParameterizedTest
  @ValueSource(classes = {Nonstrict.class, ReadWrite.class})
  void concurrentUpdatesAndRollbacksLoseNothingAndShowNothingUncommitted(
      Class<? extends Stock> type) throws Exception {
    insert(type);
    AtomicInteger committed = new AtomicInteger();

    inParallel(
        () -> {
          try {
            sessions.inTransaction(session -> session.find(type, id).amount++);
            committed.incrementAndGet();
            whileFlushed(type, NEVER_COMMITTED, false, () -> {});
          } catch (OptimisticLockException lostToAnother) {
            // That one's update counts instead.
          }
          // Only the strict strategy promises that no read is older than a commit before it.
          int least = type == ReadWrite.class ? committed.get() : 0;
          assertThat(read(type).amount).isGreaterThanOrEqualTo(least);
        });

    sessions.getCache().evict(type, id);
    assertThat(read(type).amount).isEqualTo(committed.get()).isPositive();
  }

  @Test
  void queryIsCachedUntilItsTableChanges() throws Exception {
    insert(Nonstrict.class);
    assertCached(this::amountByQuery);

    whileFlushed(
        Nonstrict.class, NEVER_COMMITTED, false, () -> assertThat(amountByQuery()).isZero());
    assertThat(amountByQuery()).isZero();

    whileFlushed(Nonstrict.class, 5, true, () -> assertThat(amountByQuery()).isZero());
    assertThat(amountByQuery()).isEqualTo(5);
  }

  @Test
  void cachedQueryResultIsSafeFromItsReaders() throws Exception {
    insert(Nonstrict.class);
    assertCached(() -> query("label from Nonstrict", byte[].class));
    long statements = statements();

    query("label from Nonstrict", byte[].class)[0] = 2;

    assertThat(query("label from Nonstrict", byte[].class)).containsExactly(1);
    assertThat(statements()).isEqualTo(statements);
  }

  @Test
  void nativeQueryIsCachedToo() throws Exception {
    insert(Nonstrict.class);

    assertCached(
        () ->
            sessions.inSession(
                session ->
                    assertThat(
                            session
                                .createNativeQuery(
                                    "select amount from Nonstrict where id = " + id, Integer.class)
                                .setCacheable(true)
                                .list())
                        .containsExactly(0)));
  }

  @Test
  void queryResultThatCannotBeCopiedIsCachedToo() throws Exception {
    insert(Shelved.class);

    assertCached(
        () -> assertThat(query("shelf from Shelved", Shelf.class)).isEqualTo(new Shelf(7)));
  }

  /** Runs a query twice, and checks that the second time reaches no database. */
  private static void assertCached(Runnable query) {
    query.run();
    long statements = statements();
    query.run();
    assertThat(statements()).isEqualTo(statements);
  }

  private int amountByQuery() {
    return query("amount from Nonstrict", Integer.class);
  }

  private <T> T query(String selection, Class<T> type) {
    return sessions.fromSession(
        session ->
            session
                .createQuery("select " + selection + " where id = :id", type)
                .setParameter("id", id)
                .setCacheable(true)
                .getSingleResult());
  }

  private Stock make(Class<? extends Stock> type) throws Exception {
    Stock stock = type.getConstructor().newInstance();
    stock.id = id;
    return stock;
  }

  private void insert(Class<? extends Stock> type) throws Exception {
    Stock stock = make(type);
    sessions.inTransaction(session -> session.persist(stock));
    read(type);
  }

  private Stock read(Class<? extends Stock> type) {
    return sessions.fromSession(session -> session.find(type, id));
  }

  /** Runs a check in other sessions, between an update's flush and its commit or rollback. */
  private void whileFlushed(
      Class<? extends Stock> type, int amount, boolean commit, Runnable check) {
    try (Session session = sessions.openSession()) {
      var transaction = session.beginTransaction();
      try {
        session.find(type, id).amount = amount;
        session.flush();
        check.run();
        if (commit) {
          transaction.commit();
        }
      } finally {
        if (transaction.isActive()) {
          transaction.rollback();
        }
      }
    }
  }

  private static long statements() {
    return sessions.getStatistics().getPrepareStatementCount();
  }

  private static void inParallel(Runnable step) throws Exception {
    ExecutorService threads = Executors.newFixedThreadPool(4);
    try {
      for (Future<Object> each :
          threads.invokeAll(Collections.nCopies(200, Executors.callable(step)))) {
        each.get();
      }
    } finally {
      threads.shutdownNow();
    }
  }
}

package dev.latchkey.spring;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.latchkey.lock.WaitTimeoutException;
import dev.latchkey.spring.EveryKind.Kind;
import dev.latchkey.spring.EveryKind.Write;
import dev.latchkey.spring.Shop.Item;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.cache.CacheManager;

/** The manual's table, for each kind of method, annotation, ending, mode and outage setting. */
class TransactionTableTest {
  private static final int OLD = 10;
  private static final int NEW = 20;
  private static Shop shop;
  private static Map<Boolean, EveryKind> apps;

  enum Ending {
    COMMIT,
    ROLLBACK,
    /** A rollback to a savepoint, and then a commit. */
    SAVEPOINT;

    void run(Runnable work) {
      shop.transaction.executeWithoutResult(
          status -> {
            Object savepoint = this == SAVEPOINT ? status.createSavepoint() : null;
            work.run();
            if (this == SAVEPOINT) {
              status.rollbackToSavepoint(savepoint);
            } else if (this == ROLLBACK) {
              status.setRollbackOnly();
            }
          });
    }
  }

  @BeforeAll
  static void start() {
    shop = new Shop();
    apps =
        Map.of(
            false, new EveryKind(context -> {}),
            true, new EveryKind(context -> {}, "latchkey.evict-after-commit=true"));
  }

  @AfterAll
  static void stop() {
    apps.values().forEach(EveryKind::close);
    shop.close();
  }

  private static EveryKind app(boolean afterCommit, String setting) {
    EveryKind app = apps.get(afterCommit);
    app.probe.cache = setting;
    app.probe.answer(shop::find);
    return app;
  }

  static Stream<Arguments> modesAndSettings() {
    return Stream.of("none", "stale", "backoff", "absence", "timeout", "refresh")
        .flatMap(setting -> Stream.of(Arguments.of(false, setting), Arguments.of(true, setting)));
  }

  static Stream<Arguments> modesAndEndings() {
    return Stream.of(Ending.values())
        .flatMap(ending -> Stream.of(Arguments.of(false, ending), Arguments.of(true, ending)));
  }

  private static Stream<Kind> loadingKinds() {
    return Stream.of(Kind.values()).filter(Kind::loads);
  }

  @ParameterizedTest
  @MethodSource("modesAndSettings")
  void afterFindEditAndSaveTheCacheAgreesWithTheDatabase(boolean afterCommit, String setting) {
    EveryKind app = app(afterCommit, setting);
    for (Kind kind : Kind.values()) {
      for (Write write : Write.values()) {
        for (Ending ending : Ending.values()) {
          String row = kind + " " + write + " " + ending;
          long id = shop.add(OLD);
          assertThat(priceOf(app.read(kind, id))).as(row).isEqualTo(OLD);
          // A timeout moves a blocking method out of the transaction, unless its result is held.
          boolean moved =
              setting.equals("timeout") && kind.loads() && kind.blocks() && !afterCommit;
          ending.run(
              () -> {
                Item item = (Item) app.read(kind, id);
                item.price = NEW;
                save(app, kind, write, item);
                assertThat(priceOf(app.read(kind, id)))
                    .as(row)
                    .isEqualTo(moved && write != Write.PUT ? OLD : NEW);
              });
          int committed = ending == Ending.COMMIT ? NEW : OLD;
          assertThat(shop.find(id).price).as(row).isEqualTo(committed);
          assertThat(priceOf(app.read(kind, id))).as(row).isEqualTo(committed);
        }
      }
    }
  }

  @ParameterizedTest
  @MethodSource("modesAndEndings")
  void othersSeeAWriteAtOnceOrAtTheCommit(boolean afterCommit, Ending ending) {
    EveryKind app = app(afterCommit, "none");
    for (Kind kind : Kind.values()) {
      for (Write write : Write.values()) {
        long id = shop.add(OLD);
        app.read(kind, id);
        ending.run(
            () -> {
              save(app, kind, write, Item.of(id, NEW));
              app.read(kind, id);
              Integer held = write == Write.EVICT_FIRST ? null : OLD;
              assertThat(priceOf(app.cached(id)))
                  .as("%s %s", kind, write)
                  .isEqualTo(afterCommit ? held : (Integer) NEW);
            });
        assertThat(priceOf(app.cached(id)))
            .as("%s %s", kind, write)
            .isIn(null, ending == Ending.COMMIT ? NEW : OLD);
      }
    }
  }

  @ParameterizedTest
  @MethodSource("modesAndEndings")
  void aResultStaysOnlyIfItsTransactionCommits(boolean afterCommit, Ending ending) {
    EveryKind app = app(afterCommit, "none");
    for (Kind kind : Kind.values()) {
      long id = shop.add(OLD);
      ending.run(
          () -> {
            shop.find(id).price = NEW;
            app.read(kind, id);
            assertThat(app.cached(id) != null)
                .as("%s", kind)
                .isEqualTo(!afterCommit || kind.loads());
          });
      assertThat(priceOf(app.cached(id)))
          .as("%s", kind)
          .isEqualTo(ending == Ending.COMMIT ? NEW : null);
    }
  }

  @ParameterizedTest
  @MethodSource("modesAndEndings")
  void aStaleValueAnswersInAnyTransactionAndOutlivesIt(boolean afterCommit, Ending ending) {
    for (Kind kind : Kind.values()) {
      EveryKind app = app(afterCommit, "stale");
      Kind loading = kind.loads() ? kind : kind.isStream() ? Kind.SYNC_FLUX : Kind.SYNC;
      long id = shop.add(OLD);
      app.read(loading, id);
      app.nanos.addAndGet(Duration.ofMinutes(2).toNanos());
      app.probe.answer(TransactionTableTest::down);
      Runnable read =
          kind.loads()
              ? () -> assertThat(priceOf(app.read(kind, id))).as("%s", kind).isEqualTo(OLD)
              : () -> assertThat(app.failureOf(kind, id)).hasMessage("down");
      ending.run(
          () -> {
            read.run();
            writeElsewhere(app);
            read.run();
          });
      assertThat(priceOf(app.read(loading, id))).as("%s", kind).isEqualTo(OLD);
    }
  }

  @ParameterizedTest
  @MethodSource("modesAndEndings")
  void aWritingTransactionStartsAndObeysTheBackOff(boolean afterCommit, Ending ending) {
    loadingKinds()
        .forEach(
            kind -> {
              EveryKind app = app(afterCommit, "backoff");
              long id = shop.add(OLD);
              AtomicInteger calls = new AtomicInteger();
              app.probe.answer(key -> down(key == id ? calls.incrementAndGet() : 0));
              ending.run(
                  () -> {
                    writeElsewhere(app);
                    assertThat(app.failureOf(kind, id)).hasMessage("down");
                    assertThat(app.failureOf(kind, id)).hasMessage("down");
                  });
              assertThat(app.failureOf(kind, id)).hasMessage("down");
              assertThat(calls).as("%s", kind).hasValue(1);

              app.nanos.addAndGet(Duration.ofMinutes(2).toNanos());
              app.probe.answer(shop::find);
              ending.run(
                  () -> {
                    writeElsewhere(app);
                    assertThat(priceOf(app.read(kind, id))).isEqualTo(OLD);
                    assertThat(app.cached(id) == null).as("%s", kind).isEqualTo(afterCommit);
                  });
            });
  }

  @ParameterizedTest
  @MethodSource("modesAndEndings")
  void aWritingTransactionKeepsTheTimeout(boolean afterCommit, Ending ending) {
    EveryKind app = app(afterCommit, "hurried");
    CompletableFuture<Object> stalled = new CompletableFuture<>();
    app.probe.source = id -> stalled.copy();
    try {
      ending.run(
          () -> {
            writeElsewhere(app);
            assertThat(loadingKinds().map(kind -> app.failureOf(kind, shop.add(OLD))))
                .hasOnlyElementsOfType(WaitTimeoutException.class);
          });
    } finally {
      stalled.complete(null);
    }
  }

  @ParameterizedTest
  @MethodSource("modesAndEndings")
  void anAbsenceIsRememberedButNotOneThatWasRolledBack(boolean afterCommit, Ending ending) {
    loadingKinds()
        .filter(kind -> !kind.isStream())
        .forEach(
            kind -> {
              EveryKind app = app(afterCommit, "absence");
              long known = shop.add(OLD);
              long deleted = shop.add(OLD);
              app.probe.answer(id -> null);
              app.read(kind, known);
              app.probe.answer(shop::find);
              ending.run(
                  () -> {
                    shop.entities.remove(shop.find(deleted));
                    assertThat(app.read(kind, deleted)).isNull();
                    writeElsewhere(app);
                    assertThat(app.read(kind, known)).as("%s", kind).isNull();
                  });
              assertThat(priceOf(app.read(kind, deleted)))
                  .as("%s", kind)
                  .isEqualTo(ending == Ending.COMMIT ? null : OLD);
            });
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anEntityListenerInTheCommitsFlushSeesTheChange(boolean afterCommit) {
    EveryKind app = app(afterCommit, "none");
    long id = shop.add(OLD);
    app.read(Kind.PLAIN, id);
    List<Integer> seen = new ArrayList<>();
    Item.onUpdate = () -> seen.add(priceOf(app.read(Kind.PLAIN, id)));
    try {
      Ending.COMMIT.run(
          () -> {
            shop.find(id).price = NEW;
            app.call(Kind.PLAIN, Write.EVICT, id);
          });
    } finally {
      Item.onUpdate = () -> {};
    }
    assertThat(seen).containsExactly(NEW);
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anEditIsNotKeptWhenItsSaveFails(boolean afterCommit) {
    for (Kind kind : List.of(Kind.PLAIN, Kind.FUTURE, Kind.MONO, Kind.SUSPEND)) {
      EveryKind app = app(afterCommit, "none");
      long id = shop.add(OLD);
      app.read(kind, id);
      Ending.ROLLBACK.run(
          () -> {
            ((Item) app.read(kind, id)).price = NEW;
            app.probe.answer(TransactionTableTest::down);
            assertThatThrownBy(() -> app.call(kind, Write.EVICT, id).get().join())
                .hasRootCauseMessage("down");
          });
      app.probe.answer(shop::find);
      assertThat(priceOf(app.read(kind, id))).as("%s", kind).isEqualTo(OLD);
    }
  }

  private static void save(EveryKind app, Kind kind, Write write, Item item) {
    app.probe.answer(
        id -> {
          Item saved = shop.entities.merge(item);
          shop.entities.flush();
          return saved;
        });
    app.call(kind, write, item.id).get().join();
    app.probe.answer(shop::find);
  }

  /** Makes the transaction one that has written, to another cache and to another key. */
  private static void writeElsewhere(EveryKind app) {
    CacheManager caches = app.context.getBean(CacheManager.class);
    caches.getCache("orders").evict(1);
    caches.getCache(app.probe.cache).evict("another key");
  }

  private static Object down(Object unused) {
    throw new IllegalStateException("down");
  }

  private static Integer priceOf(Object item) {
    return item == null ? null : ((Item) item).price;
  }
}

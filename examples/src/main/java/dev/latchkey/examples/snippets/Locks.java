package dev.latchkey.examples.snippets;

import dev.latchkey.Lazy;
import dev.latchkey.RefreshMode;
import dev.latchkey.lock.AsyncLock;
import dev.latchkey.lock.Guard;
import dev.latchkey.lock.Guarded;
import dev.latchkey.lock.KeyedLock;
import dev.latchkey.lock.Mutex;
import dev.latchkey.lock.ProcessLock;
import dev.latchkey.lock.UpgradableLock;
import dev.latchkey.lock.Wait;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.Supplier;

/** The code in docs/locks.md. */
final class Locks {
  private Locks() {}

  static void guard() {
    Mutex mutex = new Mutex();
    try (Guard guard = mutex.acquire(Wait.atMost(Duration.ofSeconds(2)))) {
      System.out.println(mutex.isHeldByCurrentThread()); // true
    }
  }

  static void upgrade(Set<String> names) {
    UpgradableLock lock = new UpgradableLock();
    try (Guard reading = lock.acquireUpgradable()) {
      if (!names.contains("tea")) {
        try (Guard writing = lock.acquireWrite()) { // no other writer since the check
          names.add("tea");
        }
      }
    }
  }

  static void keys() {
    KeyedLock<String> accounts = new KeyedLock<>();
    try (Guard guard = accounts.acquireAll(List.of("savings", "current"))) {
      System.out.println(accounts.holders().size()); // 2
    }
  }

  static void processes(Path folder, Runnable cleanUp, Runnable importOrders) {
    ProcessLock lock = ProcessLock.at(folder.resolve("import.lock"));
    try (Guard guard = lock.acquire(Wait.atMost(Duration.ofSeconds(30)))) {
      if (guard.wasAbandoned()) {
        cleanUp.run(); // the last holder died half way
      }
      importOrders.run();
    }
  }

  static CompletableFuture<String> async(Supplier<CompletableFuture<String>> sendRequest) {
    AsyncLock connection = new AsyncLock();
    CompletableFuture<String> reply = connection.withLock(sendRequest);
    return reply;
  }

  static void guarded() {
    Guarded<List<String>> orders = new Guarded<>(new ArrayList<>());
    orders.write(list -> list.add("tea"));
    int count = orders.read(List::size);
    System.out.println(count); // 1
  }

  static void lazy(Supplier<String> readSettings) {
    Lazy<String> settings = Lazy.of(readSettings);
    System.out.println(settings.get()); // built now, once
    settings.refresh(RefreshMode.READERS_WAIT);
    System.out.println(settings.get()); // the new value
  }
}

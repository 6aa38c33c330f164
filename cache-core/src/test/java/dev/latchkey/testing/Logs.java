package dev.latchkey.testing;

import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Predicate;
import java.util.logging.Filter;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Collects what the library logs until it is closed, and keeps that off the console. */
public final class Logs implements AutoCloseable {
  private final Logger logger = Logger.getLogger("dev.latchkey");
  private final Filter before = logger.getFilter();
  private final Queue<LogRecord> records = new ConcurrentLinkedQueue<>();

  public Logs() {
    logger.setFilter(entry -> !records.add(entry));
  }

  /** Returns one that keeps nothing, for a test that logs without end. */
  public static Logs discarding() {
    Logs logs = new Logs();
    logs.logger.setFilter(entry -> false);
    return logs;
  }

  /** Returns the messages that came with this very failure. Other tests' caches may log too. */
  public List<String> about(Throwable failure) {
    return matching(thrown -> thrown == failure);
  }

  public List<String> matching(Predicate<Throwable> test) {
    return records.stream()
        .filter(entry -> entry.getThrown() != null && test.test(entry.getThrown()))
        .map(LogRecord::getMessage)
        .toList();
  }

  @Override
  public void close() {
    logger.setFilter(before);
  }
}

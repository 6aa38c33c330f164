package dev.latchkey.redis;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Level;
import java.util.logging.Logger;

/** Collects the module's warnings, and keeps its log off the console, until closed. */
final class Warnings implements AutoCloseable {
  final List<String> messages = new CopyOnWriteArrayList<>();
  private final Logger logger = Logger.getLogger("dev.latchkey.redis");

  /** A Spring application that ran earlier in this JVM may have turned logging off. */
  private final Level level = logger.getLevel();

  Warnings() {
    logger.setLevel(Level.INFO);
    logger.setFilter(
        entry -> {
          if (entry.getLevel().equals(Level.WARNING)) {
            messages.add(entry.getMessage());
          }
          return false;
        });
  }

  @Override
  public void close() {
    logger.setFilter(null);
    logger.setLevel(level);
  }
}

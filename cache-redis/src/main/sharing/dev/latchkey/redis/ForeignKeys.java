package dev.latchkey.redis;

import dev.latchkey.redis.Message.All;
import dev.latchkey.redis.Message.EncodedKey;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/**
 * Carries out in Redis the invalidations of a release that writes keys differently. Their sender
 * has removed the value under its own name for the key, and ours may be under another.
 *
 * <p>A key that cannot be read here could stand for any of ours, so it clears the shared level. But
 * an instance learns the types of keys by using them, and a new one can read none. So until its
 * first lookup it only keeps one key of each unknown type, and tries those again then.
 */
final class ForeignKeys {
  private static final int MOST_KEPT = 64;

  private final KeyFormat keys;
  private final Remover remover;
  private final Lock lock = new ReentrantLock();

  /** Guarded by the lock. By what each lacks. */
  private final Map<String, byte[]> kept = new HashMap<>();

  /** Set under the lock, after the clear that the kept keys call for. */
  private volatile boolean inUse;

  ForeignKeys(KeyFormat keys, Remover remover) {
    this.keys = keys;
    this.remover = remover;
  }

  /** Takes a peer's key that was read, before the cache drops it. */
  void onRead(Object key, byte[] theirs) {
    try {
      byte[] ours = keys.encode(key);
      if (!Arrays.equals(ours, theirs)) {
        remover.remove(new EncodedKey(ours));
      }
    } catch (FormatException e) {
      // No value is stored under a key that cannot be encoded.
    }
  }

  /** Takes a peer's key that could not be read, before the cache is cleared. */
  void onUnread(byte[] theirs) {
    lock.lock();
    try {
      String lacking = inUse || kept.size() == MOST_KEPT ? null : keys.unknownTypeIn(theirs);
      if (lacking == null) {
        clearUnlessOurs(theirs);
      } else {
        kept.put(lacking, theirs);
      }
    } finally {
      lock.unlock();
    }
  }

  /** Comes once a lookup has encoded its keys, and before it looks at pending removals. */
  void beforeLookup() {
    if (!inUse) {
      lock.lock();
      try {
        kept.values().forEach(this::clearUnlessOurs);
        kept.clear();
        inUse = true;
      } finally {
        lock.unlock();
      }
    }
  }

  private void clearUnlessOurs(byte[] theirs) {
    if (!isOurs(theirs)) {
      remover.remove(new All());
    }
  }

  private boolean isOurs(byte[] theirs) {
    try {
      Object key = keys.decode(theirs);
      return key != null && Arrays.equals(keys.encode(key), theirs);
    } catch (FormatException | RuntimeException e) {
      return false;
    }
  }
}

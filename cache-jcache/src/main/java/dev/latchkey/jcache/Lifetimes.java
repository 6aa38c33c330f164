package dev.latchkey.jcache;

import dev.latchkey.Expiry;
import java.util.Set;
import javax.cache.expiry.AccessedExpiryPolicy;
import javax.cache.expiry.CreatedExpiryPolicy;
import javax.cache.expiry.Duration;
import javax.cache.expiry.EternalExpiryPolicy;
import javax.cache.expiry.ExpiryPolicy;
import javax.cache.expiry.ModifiedExpiryPolicy;
import javax.cache.expiry.TouchedExpiryPolicy;
import org.jspecify.annotations.Nullable;

/** A JCache expiry policy as Latchkey's, so that the cache itself keeps each deadline. */
final class Lifetimes implements Expiry<Object, Object> {
  /** In place of a lifetime: the entry keeps its deadline. */
  static final long UNCHANGED = -1;

  private static final long FOREVER = Long.MAX_VALUE;

  /** JCache's own policies, which are final and always give the same answers. */
  private static final Set<Class<?>> CONSTANT =
      Set.of(
          EternalExpiryPolicy.class,
          CreatedExpiryPolicy.class,
          ModifiedExpiryPolicy.class,
          AccessedExpiryPolicy.class,
          TouchedExpiryPolicy.class);

  private final ExpiryPolicy policy;
  private final Log log;

  Lifetimes(ExpiryPolicy policy, Log log) {
    this.policy = policy;
    this.log = log;
  }

  boolean isEternal() {
    return CONSTANT.contains(policy.getClass()) && ofCreation() == FOREVER;
  }

  /** Returns whether a write may get no time at all, for which JCache has rules of its own. */
  boolean mayBeZero() {
    return !CONSTANT.contains(policy.getClass()) || ofCreation() == 0;
  }

  /** Returns a new entry's nanoseconds: none if the policy fails, so that none is kept too long. */
  long ofCreation() {
    try {
      return nanos(policy.getExpiryForCreation(), FOREVER);
    } catch (Exception | Error e) {
      return failed(e, 0);
    }
  }

  @Override
  public long expireAfterCreate(Object key, Object value, long now) {
    return ofCreation();
  }

  @Override
  public long expireAfterUpdate(Object key, Object value, long now, long left) {
    long lifetime = ofUpdate();
    return lifetime == UNCHANGED ? left : lifetime;
  }

  /** Returns an updated entry's nanoseconds, or {@link #UNCHANGED}. */
  long ofUpdate() {
    try {
      return nanos(policy.getExpiryForUpdate(), UNCHANGED);
    } catch (Exception | Error e) {
      return failed(e, UNCHANGED);
    }
  }

  boolean updateKeepsDeadline() {
    return !isEternal() && ofUpdate() == UNCHANGED;
  }

  @Override
  public long expireAfterRead(Object key, Object value, long now, long left) {
    try {
      return nanos(policy.getExpiryForAccess(), left);
    } catch (Exception | Error e) {
      return failed(e, left);
    }
  }

  private long failed(Throwable failure, long fallback) {
    log.warn("the expiry policy threw", failure);
    return fallback;
  }

  private static long nanos(@Nullable Duration duration, long unspecified) {
    if (duration == null) {
      return unspecified;
    }
    return duration.isEternal()
        ? FOREVER
        : duration.getTimeUnit().toNanos(duration.getDurationAmount());
  }
}

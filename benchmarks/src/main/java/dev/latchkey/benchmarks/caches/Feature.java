package dev.latchkey.benchmarks.caches;

import com.google.common.collect.ImmutableSet;
import java.util.Set;

/** What a cache has switched on besides its bound. */
public enum Feature {
  NONE,
  STATISTICS(Setting.STATISTICS),
  EXPIRY_AFTER_WRITE(Setting.AFTER_WRITE),
  EXPIRY_AFTER_WRITE_COARSE(Setting.AFTER_WRITE, Setting.COARSE_CLOCK),
  EXPIRY_AFTER_ACCESS(Setting.AFTER_ACCESS),
  EXPIRY_AFTER_ACCESS_COARSE(Setting.AFTER_ACCESS, Setting.COARSE_CLOCK),
  EXPIRY_AND_REFRESH(Setting.LOADER, Setting.AFTER_WRITE, Setting.REFRESH),
  SERVICE(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_WRITE),
  SERVICE_ACCESS(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_ACCESS),
  SERVICE_VARIABLE(Setting.LOADER, Setting.STATISTICS, Setting.VARIABLE),
  SERVICE_REFRESH(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_WRITE, Setting.REFRESH),
  SERVICE_LISTENER(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_WRITE, Setting.LISTENER),
  SERVICE_WEIGHTS(Setting.LOADER, Setting.STATISTICS, Setting.WEIGHTS),
  SERVICE_EXPIRING(Setting.LOADER, Setting.STATISTICS, Setting.SOON_AFTER_WRITE),
  ASYNC(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_WRITE, Setting.ASYNC),
  WEAK_KEYS(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_WRITE, Setting.WEAK_KEYS),
  LEASES(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_WRITE, Setting.CLOSER),
  SIZE_ADVICE(Setting.LOADER, Setting.STATISTICS, Setting.AFTER_WRITE, Setting.SIZE_ADVICE);

  private final ImmutableSet<Setting> settings;

  Feature(Setting... settings) {
    this.settings = ImmutableSet.copyOf(settings);
  }

  Set<Setting> settings() {
    return settings;
  }

  boolean has(Setting setting) {
    return settings.contains(setting);
  }

  /** Whether the cache has a loader of its own. */
  public boolean loads() {
    return has(Setting.LOADER);
  }
}

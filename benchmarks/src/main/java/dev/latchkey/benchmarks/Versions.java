package dev.latchkey.benchmarks;

import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Names the rivals' versions by the jars that were really loaded. */
public final class Versions {
  private static final Pattern JAR = Pattern.compile("-(\\d[\\d.]*\\d)[^/]*\\.jar$");

  private Versions() {}

  public static String ofRivals() {
    return String.join(
        ", ",
        named("Caffeine", com.github.benmanes.caffeine.cache.Cache.class),
        named("cache2k", org.cache2k.Cache.class),
        named("Guava", com.google.common.cache.Cache.class));
  }

  private static String named(String name, Class<?> type) {
    Matcher jar = JAR.matcher(type.getProtectionDomain().getCodeSource().getLocation().getPath());
    return jar.find() ? name + " " + jar.group(1) : name;
  }
}

package dev.latchkey.jcache;

import java.io.Serializable;
import java.util.List;

/** What is known here of Hibernate, by name alone. It creates its regions with no settings. */
final class Hibernate {
  /** The timestamps region's present name, and the two that Hibernate still looks for. */
  private static final List<String> TIMESTAMPS_REGIONS =
      List.of(
          "default-update-timestamps-region",
          "org.hibernate.cache.spi.TimestampsRegion",
          "org.hibernate.cache.spi.UpdateTimestampsCache");

  private Hibernate() {}

  /**
   * Returns whether this is where Hibernate notes each table's last change. It takes a missing
   * entry to mean no change, so losing one would bring outdated query results back.
   */
  static boolean isTimestampsRegion(String name) {
    // Hibernate may put a prefix and a dot in front.
    return TIMESTAMPS_REGIONS.stream().anyMatch(region -> ("." + name).endsWith("." + region));
  }

  /**
   * Returns whether this is a key or an entry of Hibernate's that needs no copying. Hibernate
   * copies an entity's state into these and out of them itself. It does not copy a query's results,
   * so a reader who changed an array or a date there would change it for everybody.
   */
  static boolean isSafeToShare(Class<?> type) {
    return type.getName().startsWith("org.hibernate.cache.") && !isQueryResult(type);
  }

  static boolean isQueryResult(Class<?> type) {
    return type.getName().startsWith("org.hibernate.cache.internal.QueryResultsCache");
  }

  /**
   * Returns whether the copy of a query's result has to share this part. Hibernate takes a result
   * whose column types are mere copies of its own for a miss. And a value that cannot be copied,
   * such as that of a JSON column, must not make the query fail.
   */
  static boolean staysInQueryResult(Object part) {
    return !(part instanceof Serializable)
        || part.getClass()
            .getName()
            .equals("org.hibernate.sql.results.jdbc.internal.CachedJdbcValuesMetadata");
  }
}

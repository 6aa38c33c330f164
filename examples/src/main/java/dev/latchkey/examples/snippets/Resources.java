package dev.latchkey.examples.snippets;

import dev.latchkey.Cache;
import dev.latchkey.Latchkey;
import dev.latchkey.Lease;
import dev.latchkey.LoadingCache;
import dev.latchkey.RemovalCause;
import java.time.Duration;
import java.util.Map;

/** The code in docs/resources.md. */
final class Resources {
  private Resources() {}

  record Connection(String host) {
    void close() {
      System.out.println("closed " + host);
    }
  }

  static void leases() {
    LoadingCache<String, Connection> connections =
        Latchkey.newBuilder()
            .maximumSize(100)
            .expireAfterAccess(Duration.ofMinutes(5))
            .closer(Connection::close)
            .executor(Runnable::run) // only so that this example prints in a fixed order
            .build(Connection::new);

    try (Lease<Connection> lease = connections.lease("billing")) {
      connections.invalidate("billing"); // the connection leaves the cache, but stays open
      System.out.println("using " + lease.value());
    } // prints "closed billing"
  }

  static void spilling(Map<String, String> disk) {
    Cache<String, String> drafts =
        Latchkey.newBuilder()
            .maximumSize(2)
            .evictionListener(
                (String name, String text, RemovalCause cause) -> disk.put(name, text))
            .build();

    drafts.putAll(Map.of("a", "one", "b", "two", "c", "three")); // one of them goes to disk
    System.out.println(drafts.get("a", disk::remove)); // one, wherever it was
  }

  static void weakKeys() {
    Cache<Object, String> notes = Latchkey.newBuilder().weakKeys().build();

    Object request = new Object();
    notes.put(request, "seen"); // the entry can go once nothing else refers to the request
    System.out.println(notes.getIfPresent(request)); // seen
  }
}

package dev.latchkey.examples.snippets;

import dev.latchkey.Latchkey;
import dev.latchkey.LoadingCache;
import java.time.Duration;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

public class Prices {
  public static void main(String[] args) {
    Map<String, Integer> database = new ConcurrentHashMap<>(Map.of("tea", 3));
    LoadingCache<String, Integer> prices =
        Latchkey.newBuilder()
            .maximumSize(10_000)
            .expireAfterWrite(Duration.ofMinutes(5))
            .build(database::get); // called for a key that is not cached

    System.out.println(prices.get("tea")); // 3, loaded once however many threads ask

    database.put("tea", 4);
    prices.invalidate("tea");
    System.out.println(prices.get("tea")); // 4
  }
}

package dev.latchkey.replay;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.hash.Hashing;

/**
 * Numbers distinct keys from zero without keeping their text, in at most 23 bytes a key. A key is
 * known by a 64-bit fingerprint and its {@code hashCode}: among 50 million keys, the chance that
 * any two fingerprints agree is below 1 in 10,000, and the hash codes would have to agree too.
 */
final class KeyNumbers {
  private final Ints hashCodes = new Ints();
  private final Ints highHalves = new Ints();
  private final Ints lowHalves = new Ints();
  private int count;

  // Open addressing by the fingerprint's low half. A slot holds a key's number plus one.
  private Ints slots = new Ints();
  private int mask = 1023;

  int numberOf(String key) {
    long fingerprint = Hashing.farmHashFingerprint64().hashBytes(key.getBytes(UTF_8)).asLong();
    int low = (int) fingerprint;
    int high = (int) (fingerprint >>> 32);
    int slot = low & mask;
    for (int number; (number = slots.get(slot) - 1) >= 0; slot = (slot + 1) & mask) {
      if (lowHalves.get(number) == low
          && highHalves.get(number) == high
          && hashCodes.get(number) == key.hashCode()) {
        return number;
      }
    }
    lowHalves.set(count, low);
    highHalves.set(count, high);
    hashCodes.set(count, key.hashCode());
    slots.set(slot, ++count);
    if (count > mask - mask / 4) {
      grow();
    }
    return count - 1;
  }

  int count() {
    return count;
  }

  /** Returns each key's {@code String.hashCode}, by number. */
  Ints hashCodes() {
    return hashCodes;
  }

  private void grow() {
    slots = new Ints();
    mask = 2 * mask + 1;
    for (int number = 0; number < count; number++) {
      int slot = lowHalves.get(number) & mask;
      while (slots.get(slot) != 0) {
        slot = (slot + 1) & mask;
      }
      slots.set(slot, number + 1);
    }
  }
}

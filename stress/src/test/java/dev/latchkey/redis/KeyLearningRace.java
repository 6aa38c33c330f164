package dev.latchkey.redis;

import static org.openjdk.jcstress.annotations.Expect.ACCEPTABLE;
import static org.openjdk.jcstress.annotations.Expect.FORBIDDEN;

import java.util.List;
import org.openjdk.jcstress.annotations.Actor;
import org.openjdk.jcstress.annotations.JCStressTest;
import org.openjdk.jcstress.annotations.Outcome;
import org.openjdk.jcstress.annotations.State;
import org.openjdk.jcstress.infra.results.ZZ_Result;

/** Two writers encode a cache's first keys of a record type, each on its own thread. */
@JCStressTest
@Outcome(id = "true, true", expect = ACCEPTABLE, desc = "Each key can be read back at once.")
@Outcome(expect = FORBIDDEN, desc = "A key was mixed up, or its type was only half learnt.")
@State
public class KeyLearningRace {
  record Sku(int id) {}

  private final KeyFormat keys = new KeyFormat(List.of(), List.of());

  @Actor
  public void first(ZZ_Result r) {
    r.r1 = comesBack(new Sku(1));
  }

  @Actor
  public void second(ZZ_Result r) {
    r.r2 = comesBack(new Sku(2));
  }

  private boolean comesBack(Sku key) {
    try {
      return key.equals(keys.decode(keys.encode(key)));
    } catch (FormatException e) {
      return false;
    }
  }
}

package dev.latchkey.benchmarks.locks;

import com.google.common.base.Suppliers;
import dev.latchkey.Lazy;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.OutputTimeUnit;
import org.openjdk.jmh.annotations.Param;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** Reads a value that is already built, from an object that holds it. */
@State(Scope.Benchmark)
@OutputTimeUnit(TimeUnit.MICROSECONDS)
@SuppressWarnings("NullAway.Init") // JMH calls the set-up method.
public class LazyBenchmark {
  @Param("Lazy")
  String lock;

  private Supplier<Object> holder;

  @Setup
  public void create() {
    holder =
        switch (lock) {
          case "Lazy" -> Lazy.of(Object::new);
          case "volatile" -> new Volatile();
          case "Suppliers.memoize" -> Suppliers.memoize(Object::new);
          default -> throw new IllegalArgumentException("No holder is called " + lock);
        };
  }

  @Benchmark
  public Object get() {
    return holder.get();
  }

  private static final class Volatile implements Supplier<Object> {
    volatile Object value = new Object();

    @Override
    public Object get() {
      return value;
    }
  }
}

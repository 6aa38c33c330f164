package dev.latchkey.spring;

import dev.latchkey.Cache;
import dev.latchkey.spring.Apps.Methods;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.AfterEach;
import org.springframework.boot.test.util.TestPropertyValues;
import org.springframework.context.annotation.AnnotationConfigApplicationContext;

/** A test that starts the application once, after registering any beans of its own. */
abstract class RunningApp {
  static final Callable<String> NOT_CALLED =
      () -> {
        throw new AssertionError("the method was called");
      };

  final AnnotationConfigApplicationContext context = new AnnotationConfigApplicationContext();
  Methods methods;
  Cache<Object, Object> cache;

  void start(String... properties) {
    TestPropertyValues.of(properties).applyTo(context);
    context.register(Apps.WithCaching.class, LatchkeyAutoConfiguration.class);
    context.refresh();
    methods = context.getBean(Methods.class);
    cache = Apps.nativeCache(context, "a");
  }

  @AfterEach
  void stop() {
    context.close();
  }
}

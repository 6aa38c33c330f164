package dev.latchkey.spring;

import static dev.latchkey.spring.Apps.APP;
import static org.assertj.core.api.Assertions.assertThat;

import dev.latchkey.spring.Apps.Methods;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.binder.MeterBinder;
import io.micrometer.core.instrument.simple.SimpleMeterRegistry;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.function.Function;
import org.aopalliance.intercept.MethodInterceptor;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.mockito.Mockito;
import org.springframework.aop.framework.ProxyFactory;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.boot.test.context.runner.ApplicationContextRunner;
import org.springframework.boot.test.system.CapturedOutput;
import org.springframework.boot.test.system.OutputCaptureExtension;
import org.springframework.cache.Cache;
import org.springframework.cache.CacheManager;
import org.springframework.cache.transaction.TransactionAwareCacheManagerProxy;
import org.springframework.jdbc.datasource.DataSourceTransactionManager;
import org.springframework.jdbc.datasource.DriverManagerDataSource;
import org.springframework.test.context.ContextConfiguration;
import org.springframework.test.context.TestContextManager;
import org.springframework.test.context.bean.override.mockito.MockitoBean;
import org.springframework.test.context.bean.override.mockito.MockitoSpyBean;
import org.springframework.transaction.support.TransactionTemplate;

/** A manager that is mocked, proxied, advised or decorated. */
@ExtendWith(OutputCaptureExtension.class)
class WrappedManagerTest {
  enum Wrapper {
    TRANSACTION_AWARE,
    INTERFACE_PROXY,
    CLASS_PROXY,
    /** Like a tracing agent's, around the transaction-aware one, and with keys of its own. */
    PREFIXING;

    Object wrap(CacheManager manager) {
      return switch (this) {
        case TRANSACTION_AWARE -> new TransactionAwareCacheManagerProxy(manager);
        case INTERFACE_PROXY -> advise(manager, false, call -> call.proceed());
        case CLASS_PROXY -> advise(manager, true, call -> call.proceed());
        case PREFIXING ->
            advise(
                new TransactionAwareCacheManagerProxy(manager),
                false,
                call -> {
                  Object result = call.proceed();
                  return result instanceof Cache cache ? prefixing(cache) : result;
                });
      };
    }

    private static Object prefixing(Cache cache) {
      return advise(
          cache,
          false,
          call -> {
            if (call.getArguments().length > 0) {
              call.getArguments()[0] = "tenant/" + call.getArguments()[0];
            }
            return call.proceed();
          });
    }

    private static Object advise(Object target, boolean subclass, MethodInterceptor advice) {
      ProxyFactory factory = new ProxyFactory(target);
      factory.setProxyTargetClass(subclass);
      factory.addAdvice(advice);
      return factory.getProxy();
    }
  }

  private final TransactionTemplate transaction =
      new TransactionTemplate(
          new DataSourceTransactionManager(new DriverManagerDataSource("jdbc:h2:mem:")));
  private final Map<String, dev.latchkey.Cache<Object, Object>> heard = new HashMap<>();

  private ApplicationContextRunner app(Wrapper wrapper) {
    return APP.withBean(LatchkeyCacheListener.class, () -> heard::put)
        .withPropertyValues("latchkey.caches.a.maximum-size=50")
        .withBean(
            BeanPostProcessor.class,
            () ->
                new BeanPostProcessor() {
                  @Override
                  public Object postProcessAfterInitialization(Object bean, String name) {
                    return bean instanceof CacheManager manager ? wrapper.wrap(manager) : bean;
                  }
                });
  }

  @ParameterizedTest
  @EnumSource
  void metricsAndListenersSurvive(Wrapper wrapper) {
    app(wrapper)
        .run(
            context -> {
              MeterRegistry registry = new SimpleMeterRegistry();
              context.getBean(MeterBinder.class).bindTo(registry);
              context.getBean(Methods.class).inTwoCaches("k", () -> "v");
              assertThat(heard).containsOnlyKeys("a", "b");
              assertThat(registry.get("cache.size").tag("cache.manager", "cacheManager").gauges())
                  .hasSize(2)
                  .allMatch(size -> size.value() == 1);
            });
  }

  @ParameterizedTest
  @EnumSource
  void aResultIsStillAFill(Wrapper wrapper) {
    app(wrapper)
        .run(
            context -> {
              Methods methods = context.getBean(Methods.class);
              List<Object> told = Apps.broadcastsOf(heard.get("a"));
              methods.bulkSource(keys -> Map.of(keys.iterator().next(), "v"));
              Function<String, Object> readAll =
                  key -> {
                    methods.bulk(List.of("bulk " + key));
                    return unchecked(
                        () ->
                            methods.plain(key, () -> "v")
                                + methods.jsr107("jsr107 " + key, () -> "v"));
                  };
              assertThat(readAll.apply("outside")).isEqualTo("vv");
              transaction.execute(status -> readAll.apply("inside"));
              assertThat(heard.get("a").asMap()).hasSize(6);
              assertThat(told).isEmpty();
              transaction.executeWithoutResult(status -> methods.put("inside", "new"));
              assertThat(told).hasSize(1);
            });
  }

  @ParameterizedTest
  @EnumSource
  void anEvictionStillBeatsACallUnderWay(Wrapper wrapper) {
    app(wrapper)
        .run(
            context -> {
              Methods methods = context.getBean(Methods.class);
              Callable<String> overtaken =
                  () -> {
                    Apps.onAnotherThread(Executors.callable(() -> methods.evict("k"))).join();
                    return "old";
                  };
              methods.plain("k", overtaken);
              transaction.execute(status -> unchecked(() -> methods.plain("k", overtaken)));
              assertThat(heard.get("a").asMap()).isEmpty();
            });
  }

  @ParameterizedTest
  @EnumSource
  void aRollbackLeavesNoResult(Wrapper wrapper) {
    app(wrapper)
        .run(
            context -> {
              Methods methods = context.getBean(Methods.class);
              transaction.execute(
                  status -> {
                    status.setRollbackOnly();
                    return unchecked(
                        () -> methods.plain("1", () -> "v") + methods.sync("2", () -> "v"));
                  });
              assertThat(heard.get("a").asMap()).isEmpty();
            });
  }

  @Test
  void theLogNamesTheWrapper(CapturedOutput output) {
    app(Wrapper.TRANSACTION_AWARE).run(context -> assertThat(context).hasNotFailed());
    assertThat(output).contains("TransactionAwareCacheManagerProxy is in charge; it wraps");
  }

  @Test
  void aMockTakesTheManagersPlace(CapturedOutput output) throws Exception {
    Mocked test = new Mocked();
    new TestContextManager(Mocked.class).prepareTestInstance(test);
    Mockito.verifyNoInteractions(test.manager);
    assertThat(output).doesNotContain("Latchkey supplies");
  }

  @Test
  void aSpyCaches() throws Exception {
    Spied test = new Spied();
    TestContextManager contexts = new TestContextManager(Spied.class);
    contexts.prepareTestInstance(test);
    Methods methods = contexts.getTestContext().getApplicationContext().getBean(Methods.class);
    methods.plain("k", () -> "v");
    assertThat(methods.plain("k", RunningApp.NOT_CALLED)).isEqualTo("v");
    Mockito.verify(test.manager, Mockito.times(2)).getCache("a");
  }

  private static <T> T unchecked(Callable<T> call) {
    try {
      return call.call();
    } catch (Exception e) {
      throw new IllegalStateException(e);
    }
  }

  @ContextConfiguration(classes = {Apps.WithCaching.class, LatchkeyAutoConfiguration.class})
  static class Mocked {
    @MockitoBean CacheManager manager;
  }

  @ContextConfiguration(classes = {Apps.WithCaching.class, LatchkeyAutoConfiguration.class})
  static class Spied {
    @MockitoSpyBean CacheManager manager;
  }
}

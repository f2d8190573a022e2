/* An FMU of FMI 2.0 or 3.0 that aborts on any call that the standard forbids in its state.
 * It prints its calls and the values that it is given. The parameter `behaviour` says what its third step does. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { OK, WARNING, DISCARD, ERROR, FATAL, PENDING };
enum { INSTANTIATED = 1, CONFIGURING = 2, INITIALISING = 4, STEPPING = 8, DISCARDED = 16, ENDED = 32, BUSY = 64, CORRUPT = 128 };
/* Value references. From FREE on, values are only printed. */
enum { POSITION, FORCE, BEHAVIOUR, SIZE, FREE };
enum { TERMINATES = 6, WARNS_SILENTLY, EXITS, CRASHES, HANGS, LOGS_PLAIN_TEXT, RETURNS_EARLY };

static int state, steps, polls;
static bool logging;
static double values[FREE], first_position;
static void *environment;

static int call(const char *name, int allowed, int next) {
  if (!(state & allowed)) {
    fprintf(stderr, "%s is forbidden in state %d\n", name, state);
    abort();
  }
  if (next) fprintf(stderr, "call %s\n", name);
  state = next ? next : state;
  return OK;
}

static void set(unsigned reference, double value) {
  int inputs = INITIALISING | STEPPING | (FMI == 3 ? INSTANTIATED : 0);
  call("Set", reference == SIZE ? CONFIGURING : reference == POSITION ? inputs : INSTANTIATED | inputs, 0);
  if (reference < FREE) values[reference] = value;
}

#if FMI == 2
#define F(name) fmi2##name
typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);
typedef struct { Logger logger; void *allocate, *free, *finished, *environment; } Callbacks;
static Logger logger;
#define SAY(status, ...) logger(environment, "strict", status, "log", __VA_ARGS__)
/* More integers and doubles than go in registers. */
#define COMPLAIN(status)                                                                                          \
  SAY(status, "#r%d# is %s in channel ##%d: %ld %c 5%% %g %g %g %g %g %g %g %g %.2f %5.1e", POSITION, "high", 4, \
      -7L, 'x', 1., 2., 3., 4., 5., 6., 7., 8., 9.25, 1e4)
#define ELEMENTS
#define COUNT 1

void *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources, const Callbacks *callbacks,
                      int visible, int logs) {
  logger = callbacks->logger, environment = callbacks->environment, logging = logs, state = INSTANTIATED;
  return values;
}
int fmi2SetupExperiment(void *self) { return call("SetupExperiment", INSTANTIATED, 0); }
int fmi2GetBooleanStatus(void *self, int kind, int *answer) {
  *answer = kind == 3 && values[BEHAVIOUR] == TERMINATES;
  return call("GetBooleanStatus", DISCARDED, 0);
}
int fmi2GetStatus(void *self, int kind, int *answer) {
  *answer = ++polls < 3 ? PENDING : OK;
  return call("GetStatus", BUSY, polls < 3 ? BUSY : STEPPING);
}
#else
#define F(name) fmi3##name
typedef void (*Logger)(void *, int, const char *, const char *);
static Logger logger;
#define SAY(status, text) logger(environment, status, "log", text)
#define COMPLAIN(status) SAY(status, "#0# is high in channel ##4: -7 x 5% 1 2 3 4 5 6 7 8 9.25 1.0e+04")
#define ELEMENTS , size_t count
#define COUNT count

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible, bool logs,
                                  bool events, bool early, const unsigned *required, size_t count, void *given, Logger log) {
  logger = log, environment = given, logging = logs, state = INSTANTIATED;
  return values;
}
int fmi3EnterConfigurationMode(void *self) { return call("EnterConfigurationMode", INSTANTIATED, CONFIGURING); }
int fmi3ExitConfigurationMode(void *self) { return call("ExitConfigurationMode", CONFIGURING, INSTANTIATED); }
#endif

int F(SetDebugLogging)(void *self, bool on, size_t count, const char **categories) {
  while (count--) fprintf(stderr, "category %s\n", categories[count]);
  return OK;
}
int F(EnterInitializationMode)(void *self) { return call("EnterInitializationMode", INSTANTIATED, INITIALISING); }
int F(ExitInitializationMode)(void *self) {
  first_position = values[POSITION];
  return call("ExitInitializationMode", INITIALISING, STEPPING);
}
int F(Terminate)(void *self) { return call("Terminate", STEPPING | DISCARDED, ENDED); }
void F(FreeInstance)(void *self) { call("FreeInstance", ~(CORRUPT | BUSY), ENDED); }

int F(DoStep)(void *self, double time, double length, bool forgets, bool *event, bool *terminates, bool *early, double *reached) {
  int behaviour = values[BEHAVIOUR];
  call("DoStep", STEPPING, 0);
  values[FORCE] = first_position;
  if (steps++ < 2) return OK;
  if (logging && behaviour >= WARNING && behaviour <= FATAL) COMPLAIN(behaviour);
  switch (behaviour) {
  case DISCARD: state = DISCARDED; break;
  case ERROR: state = ENDED; break;
  case FATAL: state = CORRUPT; break;
  case PENDING: state = BUSY, polls = 0; break;
  case TERMINATES:
    if (FMI == 2) return state = DISCARDED, DISCARD;
    return *terminates = true, OK;
  case WARNS_SILENTLY: return WARNING;
  case EXITS: exit(0);
  case CRASHES: SAY(ERROR, "last words"); abort();
  case HANGS: for (;;);
  case LOGS_PLAIN_TEXT: SAY(WARNING, "100% saturated\033[2J"); return WARNING;
  case RETURNS_EARLY: return *early = true, *reached = time, OK;
  }
  return behaviour;
}

#define SETTER(name, type, field, number)                                                \
  int F(Set##name)(void *self, const unsigned *at, size_t one, type *from ELEMENTS) {    \
    for (size_t index = 0; index < COUNT; index++) {                                     \
      set(*at, number);                                                                  \
      if (*at >= SIZE && steps == 0) fprintf(stderr, #name " " field "\n", from[index]); \
    }                                                                                    \
    return OK;                                                                           \
  }
#define NUMBER(name, type, field)                                                 \
  SETTER(name, type, field, from[index])                                          \
  int F(Get##name)(void *self, const unsigned *at, size_t one, type *to ELEMENTS) { \
    *to = *at == FORCE ? values[FORCE] : -3;                                      \
    return call("Get", STEPPING, 0);                                              \
  }
SETTER(String, const char *, "%s", 0)
#if FMI == 2
NUMBER(Real, double, "%g") NUMBER(Integer, int, "%d") NUMBER(Boolean, int, "%d")
#else
NUMBER(Float64, double, "%g") NUMBER(Float32, float, "%g") NUMBER(Boolean, bool, "%d")
NUMBER(Int8, int8_t, "%d") NUMBER(Int16, int16_t, "%d") NUMBER(Int32, int32_t, "%d") NUMBER(Int64, int64_t, "%ld")
NUMBER(UInt8, uint8_t, "%u") NUMBER(UInt16, uint16_t, "%u") NUMBER(UInt32, uint32_t, "%u") NUMBER(UInt64, uint64_t, "%lu")
#endif

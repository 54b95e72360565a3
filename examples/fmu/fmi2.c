/* The car behind the interface of FMI 2 for co-simulation. */
#include <stdlib.h>

#include "car.h"
#include "fmi2Functions.h"

typedef struct {
    Car car;
    fmi2CallbackFunctions host;
} Instance;

#define CAR(instance) (&((Instance *)(instance))->car)

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *host, fmi2Boolean visible, fmi2Boolean logging) {
    Instance *instance = type == fmi2CoSimulation ? calloc(1, sizeof(Instance)) : NULL;
    if (instance) {
        instance->host = *host;
        car_reset(&instance->car);
    }
    return instance;
}

void fmi2FreeInstance(fmi2Component c) { free(c); }

fmi2Status fmi2Reset(fmi2Component c) {
    car_reset(CAR(c));
    return fmi2OK;
}

fmi2Status fmi2ExitInitializationMode(fmi2Component c) {
    car_start(CAR(c));
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time_s, fmi2Real seconds, fmi2Boolean no_rollback) {
    Instance *instance = c;
    if (!car_has_gear(CAR(c))) {
        instance->host.logger(instance->host.componentEnvironment, "car", fmi2Error, "logStatusError",
                              "there is no gear %g", CAR(c)->value[GEAR]);
        return fmi2Error;
    }
    car_step(CAR(c), seconds);
    return fmi2OK;
}

#define ACCESS(Type) \
    fmi2Status fmi2Get##Type(fmi2Component c, const fmi2ValueReference at[], size_t count, fmi2##Type to[]) { \
        for (size_t i = 0; i < count; i++) { \
            if (at[i] >= VARIABLES) return fmi2Error; \
            to[i] = CAR(c)->value[at[i]]; \
        } \
        return fmi2OK; \
    } \
    fmi2Status fmi2Set##Type(fmi2Component c, const fmi2ValueReference at[], size_t count, const fmi2##Type from[]) { \
        for (size_t i = 0; i < count; i++) { \
            if (at[i] >= VARIABLES) return fmi2Error; \
            CAR(c)->value[at[i]] = from[i]; \
        } \
        return fmi2OK; \
    }

ACCESS(Real)
ACCESS(Integer)
ACCESS(Boolean)

/* An FMU must export every function, also those that it has no use for. */
#define NOTHING_TO_DO(name, ...) fmi2Status fmi2##name(fmi2Component c, ##__VA_ARGS__) { return fmi2OK; }
#define UNSUPPORTED(name, ...) fmi2Status fmi2##name(fmi2Component c, ##__VA_ARGS__) { return fmi2Error; }

NOTHING_TO_DO(SetDebugLogging, fmi2Boolean on, size_t count, const fmi2String categories[])
NOTHING_TO_DO(SetupExperiment, fmi2Boolean exact, fmi2Real tolerance, fmi2Real start, fmi2Boolean stops, fmi2Real stop)
NOTHING_TO_DO(EnterInitializationMode)
NOTHING_TO_DO(Terminate)
UNSUPPORTED(GetString, const fmi2ValueReference at[], size_t count, fmi2String to[])
UNSUPPORTED(SetString, const fmi2ValueReference at[], size_t count, const fmi2String from[])
UNSUPPORTED(GetFMUstate, fmi2FMUstate *state)
UNSUPPORTED(SetFMUstate, fmi2FMUstate state)
UNSUPPORTED(FreeFMUstate, fmi2FMUstate *state)
UNSUPPORTED(SerializedFMUstateSize, fmi2FMUstate state, size_t *size)
UNSUPPORTED(SerializeFMUstate, fmi2FMUstate state, fmi2Byte to[], size_t size)
UNSUPPORTED(DeSerializeFMUstate, const fmi2Byte from[], size_t size, fmi2FMUstate *state)
UNSUPPORTED(GetDirectionalDerivative, const fmi2ValueReference unknown[], size_t unknowns,
            const fmi2ValueReference known[], size_t knowns, const fmi2Real seed[], fmi2Real to[])
UNSUPPORTED(SetRealInputDerivatives, const fmi2ValueReference at[], size_t count, const fmi2Integer order[],
            const fmi2Real from[])
UNSUPPORTED(GetRealOutputDerivatives, const fmi2ValueReference at[], size_t count, const fmi2Integer order[],
            fmi2Real to[])
UNSUPPORTED(CancelStep)
UNSUPPORTED(GetStatus, const fmi2StatusKind kind, fmi2Status *to)
UNSUPPORTED(GetRealStatus, const fmi2StatusKind kind, fmi2Real *to)
UNSUPPORTED(GetIntegerStatus, const fmi2StatusKind kind, fmi2Integer *to)
UNSUPPORTED(GetBooleanStatus, const fmi2StatusKind kind, fmi2Boolean *to)
UNSUPPORTED(GetStringStatus, const fmi2StatusKind kind, fmi2String *to)

/* The example's car for FMI 2 and 3, in an FMU that refuses every call that the standard forbids, and fails on request.
   Its token has a letter for the type of each variable. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "car.h"

enum { FAULT = VARIABLES, FAULT_AT_S, OWN_STEP_S, PER_MPS, PER_NM, PER_GRADE, PER_G_S, CREEP_MPS, ALL };
enum { NONE, FAILS, NAN_SPEED, NAN_FUEL, ENDS, FATAL_STEP, NO_START, RUNS_AWAY };
enum { OK, WARNING, DISCARD, ERROR, FATAL };
enum { INSTANTIATED, INITIALISING, STEPPING, BROKEN, DEAD };

typedef struct {
    Car car;
    double value[ALL], time_s;
    char types[ALL + 1];
    int phase;
    void (*log2)(void *, const char *, int, const char *, const char *, ...);
    void (*log3)(void *, int, const char *, const char *);
} Fmu;

__attribute__((constructor)) static void note_loading(void) {
    FILE *file = getenv("FMU_LOADS") ? fopen(getenv("FMU_LOADS"), "a") : NULL, *command;
    if (!file) return;
    command = fopen("/proc/self/comm", "r");
    for (int letter; (letter = fgetc(command)) != EOF;) fputc(letter, file);
    fclose(command), fclose(file);
}

static int refuse(Fmu *fmu, int status, const char *text) {
    if (fmu->log2) fmu->log2(NULL, "car", status, "error", "%s", text);
    if (fmu->log3) fmu->log3(NULL, status, "error", text);
    fmu->phase = status == FATAL ? DEAD : BROKEN;
    return status;
}

static Fmu *make(const char *token) {
    if (strlen(token) != ALL) return NULL;
    Fmu *fmu = calloc(1, sizeof(Fmu));
    car_reset(&fmu->car);
    memcpy(fmu->value, fmu->car.value, sizeof fmu->car.value);
    fmu->value[PER_MPS] = fmu->value[PER_NM] = fmu->value[PER_GRADE] = fmu->value[PER_G_S] = 1;
    strcpy(fmu->types, token);
    return fmu;
}

/* A grade of 0 units is an angle in degrees. */
static void take_inputs(Fmu *fmu) {
    double *own = fmu->value, *car = fmu->car.value;
    car[ENGINE_ON] = own[ENGINE_ON], car[GEAR] = own[GEAR], car[MASS_KG] = own[MASS_KG], car[LAG_S] = own[LAG_S];
    car[ENGINE_TORQUE_NM] = own[ENGINE_TORQUE_NM] / own[PER_NM];
    car[BRAKE_TORQUE_NM] = own[BRAKE_TORQUE_NM] / own[PER_NM];
    car[GRADE] = own[PER_GRADE] ? own[GRADE] / own[PER_GRADE] : tan(own[GRADE] * M_PI / 180);
    car[START_SPEED_MPS] = own[START_SPEED_MPS] / own[PER_MPS];
}

static int enter(Fmu *fmu) {
    if (fmu->phase != INSTANTIATED) return refuse(fmu, ERROR, "initialised twice");
    fmu->phase = INITIALISING;
    return OK;
}

static int leave(Fmu *fmu) {
    if (fmu->phase != INITIALISING || fmu->value[FAULT] == NO_START) return refuse(fmu, ERROR, "no start");
    take_inputs(fmu), car_start(&fmu->car), fmu->phase = STEPPING;
    return OK;
}

static int step(Fmu *fmu, double time_s, double seconds, bool *ends) {
    double *own = fmu->value, steps = own[OWN_STEP_S] ? seconds / own[OWN_STEP_S] : 1;
    int fault = time_s >= own[FAULT_AT_S] ? own[FAULT] : NONE;
    if (fmu->phase != STEPPING || fabs(time_s - fmu->time_s) > 1e-9) return refuse(fmu, ERROR, "out of order");
    if (fabs(steps - round(steps)) > 1e-6) return refuse(fmu, ERROR, "not a whole number of steps");
    if (fault == FAILS || fault == FATAL_STEP) return refuse(fmu, fault == FAILS ? ERROR : FATAL, "the solver diverged");
    take_inputs(fmu), car_step(&fmu->car, seconds);
    fmu->time_s += seconds, *ends = fault == ENDS;
    own[SPEED_MPS] = fmax(fmu->car.value[SPEED_MPS], own[CREEP_MPS]) * own[PER_MPS];
    own[SPEED_MPS] = fault == NAN_SPEED ? NAN : fault == RUNS_AWAY ? -1e9 : own[SPEED_MPS];
    own[FUEL_RATE_G_S] = fault == NAN_FUEL ? NAN : fmu->car.value[FUEL_RATE_G_S] * own[PER_G_S];
    return OK;
}

static int terminate(Fmu *fmu) {
    if (fmu->phase != STEPPING) abort();
    return OK;
}

static void release(Fmu *fmu) {
    if (fmu->phase == DEAD) abort();
    free(fmu);
}

#define ACCESS(prefix, Name, type, letter) \
    int prefix##Get##Name(Fmu *fmu, const unsigned *at, size_t count, type *to) { \
        if (fmu->types[*at] != letter) return refuse(fmu, ERROR, "wrong type"); \
        *to = fmu->value[*at]; \
        return OK; \
    } \
    int prefix##Set##Name(Fmu *fmu, const unsigned *at, size_t count, const type *from) { \
        if (fmu->types[*at] != letter) return refuse(fmu, ERROR, "wrong type"); \
        if (*at > GEAR && fmu->phase > INITIALISING) return refuse(fmu, ERROR, "too late for a parameter"); \
        fmu->value[*at] = *from; \
        return OK; \
    }

void *fmi2Instantiate(const char *name, int kind, const char *token, const char *resources, void **host) {
    Fmu *fmu = make(token);
    if (fmu) fmu->log2 = host[0];
    return fmu;
}
int fmi2SetupExperiment(Fmu *fmu) { return OK; }
int fmi2EnterInitializationMode(Fmu *fmu) { return enter(fmu); }
int fmi2ExitInitializationMode(Fmu *fmu) { return leave(fmu); }
int fmi2DoStep(Fmu *fmu, double time_s, double seconds) {
    bool ends = false;
    int status = step(fmu, time_s, seconds, &ends);
    return ends ? DISCARD : status;
}
int fmi2Terminate(Fmu *fmu) { return terminate(fmu); }
void fmi2FreeInstance(Fmu *fmu) { release(fmu); }
ACCESS(fmi2, Real, double, 'R')
ACCESS(fmi2, Integer, int, 'I')
ACCESS(fmi2, Boolean, int, 'B')

void *fmi3InstantiateCoSimulation(const char *name, const char *token, const char *resources, bool visible, bool logs,
                                  bool events, bool early, void *wanted, size_t count, void *host, void *log) {
    Fmu *fmu = make(token);
    if (fmu) fmu->log3 = log;
    return fmu;
}
int fmi3EnterInitializationMode(Fmu *fmu) { return enter(fmu); }
int fmi3ExitInitializationMode(Fmu *fmu) { return leave(fmu); }
int fmi3DoStep(Fmu *fmu, double time_s, double seconds, bool no_rollback, bool *event, bool *ends) {
    return step(fmu, time_s, seconds, ends);
}
int fmi3Terminate(Fmu *fmu) { return terminate(fmu); }
void fmi3FreeInstance(Fmu *fmu) { release(fmu); }
ACCESS(fmi3, Float64, double, 'R')
ACCESS(fmi3, Float32, float, 'F')
ACCESS(fmi3, Int32, int32_t, 'I')
ACCESS(fmi3, Int64, int64_t, 'L')
ACCESS(fmi3, UInt8, uint8_t, 'U')
ACCESS(fmi3, Boolean, bool, 'B')

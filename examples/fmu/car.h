/* The paper's SUV, 7 % heavier, with torques that follow their commands with a lag. */
#include <math.h>

/* The value references of modelDescription.xml. */
enum {
    ENGINE_ON, ENGINE_TORQUE_NM, BRAKE_TORQUE_NM, GRADE, GEAR,
    SPEED_MPS, FUEL_RATE_G_S,
    START_SPEED_MPS, MASS_KG, LAG_S,
    VARIABLES
};

typedef struct {
    double value[VARIABLES];
    double drive_nm, brake_nm; /* as they act at the wheels */
} Car;

static const double GEAR_RATIOS[] = {0, 4.2, 2.4, 1.55, 1.15, 0.85, 0.672};
static const double FINAL_DRIVE = 4.103, EFFICIENCY = 0.94, WHEEL_RADIUS_M = 0.364, ENGINE_DRAG_NM = 30;
static const double GRAVITY_MPS2 = 9.8, ROLLING = 0.011, AIR_N_S2_M2 = 0.5 * 1.205 * 0.373 * 2.58;
static const double KRPM_PER_RAD_S = 0.03 / M_PI, IDLE_KRPM = 0.75;

static void car_reset(Car *car) {
    *car = (Car){.value = {[ENGINE_ON] = 1, [GEAR] = 6, [START_SPEED_MPS] = 20, [MASS_KG] = 2000.9, [LAG_S] = 0.3}};
}

static int car_has_gear(const Car *car) { return car->value[GEAR] >= 0 && car->value[GEAR] <= 6; }

static double car_ratio(const Car *car) {
    return car_has_gear(car) ? GEAR_RATIOS[(int)car->value[GEAR]] * FINAL_DRIVE : 0;
}

static void car_start(Car *car) {
    car->value[SPEED_MPS] = car->value[START_SPEED_MPS];
    car->drive_nm = car_ratio(car) * car->value[ENGINE_TORQUE_NM];
    car->brake_nm = car->value[BRAKE_TORQUE_NM];
}

static double fuel_rate_g_s(double krpm, double torque_nm) {
    return 0.2159 + krpm * torque_nm * (0.005676 + 0.0004349 * krpm + 8.899e-7 * torque_nm);
}

static void car_step(Car *car, double seconds) {
    double *value = car->value, ratio = car_ratio(car), speed = value[SPEED_MPS], angle = atan(value[GRADE]);
    double share = value[LAG_S] > 0 ? 1 - exp(-seconds / value[LAG_S]) : 1;
    int on = value[ENGINE_ON] != 0;

    /* Without fuel the torque is gone at once, and an engine in gear drags. */
    car->drive_nm = on ? car->drive_nm + share * (ratio * value[ENGINE_TORQUE_NM] - car->drive_nm) : 0;
    car->brake_nm += share * (value[BRAKE_TORQUE_NM] - car->brake_nm);
    double wheels_nm = EFFICIENCY * (on ? car->drive_nm : -ratio * ENGINE_DRAG_NM) - car->brake_nm;
    double road_n = value[MASS_KG] * GRAVITY_MPS2 * (sin(angle) + ROLLING * cos(angle)) + AIR_N_S2_M2 * speed * speed;
    value[SPEED_MPS] = fmax(speed + (wheels_nm / WHEEL_RADIUS_M - road_n) / value[MASS_KG] * seconds, 0);

    double krpm = fmax(speed / WHEEL_RADIUS_M * ratio * KRPM_PER_RAD_S, IDLE_KRPM);
    value[FUEL_RATE_G_S] = on ? fuel_rate_g_s(krpm, ratio > 0 ? fmax(car->drive_nm / ratio, 0) : 0) : 0;
}
